# The dependencies as conda packages. beamstat itself is added with `pip install .`
# Under `snakemake --sdm conda`, scripts find it beside the Snakemake that runs them.
name: beamstat
channels:
  - conda-forge
  - bioconda
  - nodefaults
dependencies:
  - python >=3.11
  - filelock >=3.13
  - jinja2 >=3.1
  - matplotlib-base >=3.9
  - netcdf4 >=1.7
  - numba >=0.64,<0.69
  - numpy >=2.4.5
  - openpyxl >=3.1
  - packaging >=24.2
  - pandas >=2.3.3
  - pydantic >=2.11
  - pyyaml >=6.0
  - scipy >=1.15
  - seaborn >=0.13.2
  - snakemake >=9.27,<10
  - snakemake-executor-plugin-slurm >=2.8
  - threadpoolctl >=3.5
  - tqdm >=4.66.3
  - xarray >=2026.1
  - pip
  - pip:
      - datacite>=1.3.1
      - finufft>=2.3
      - rocrate>=0.15
