import sys

from banditsgd.cli import main

sys.exit(main())
