"""The functions that the rules in workflow/rules/ call, with a folder for each stage."""
