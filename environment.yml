# conda env create -f environment.yml; conda activate banditsgd; pip install --no-deps -e .
name: banditsgd
channels:
  - conda-forge
dependencies:
  - python>=3.11,<3.14
  - pip
  - pip:
      - annotated-types==0.8.0
      - causaldata==0.1.5
      - charset-normalizer==3.5.3
      - hatchling==1.33.0
      - hypothesis==6.177.1
      - import-linter==2.18
      - jinja2==3.1.6
      - matplotlib==3.11.2
      - mypy==2.5.0
      - numba==0.68.1; sys_platform != "darwin" or platform_machine != "x86_64"
      - numba==0.62.1; sys_platform == "darwin" and platform_machine == "x86_64"
      - numpy==2.4.6; python_version < "3.15" and (sys_platform != "darwin" or platform_machine != "x86_64")
      - numpy==2.3.5; python_version < "3.15" and sys_platform == "darwin" and platform_machine == "x86_64"
      - numpy==2.5.5; python_version >= "3.15"
      - openpyxl==3.1.5
      - pandas==3.1.2
      - platformdirs==4.16.0
      - polars==2.2.0
      - pyarrow==26.0.1
      - pydantic==2.14.4
      - pytest==9.2.0
      - pytest-xdist==3.9.0
      - python-calamine==0.11.0
      - ruff==0.17.8
      - scipy==1.17.1; python_version < "3.15"
      - scipy==1.18.1; python_version >= "3.15"
      - snakemake-executor-plugin-cluster-generic==1.0.9
      - snakemake-executor-plugin-slurm==2.8.0; sys_platform != "darwin" or platform_machine != "x86_64"
      - snakemake[reports]==9.27.2
      - statsmodels==0.15.0
      - tqdm==4.70.2
      - typst==0.15.2
