# conda env create -f environment.yml && conda activate delaysynth && snakemake --cores 2
name: delaysynth
channels:
  - conda-forge
  - bioconda
  - nodefaults
dependencies:
  - python>=3.11
  - clarabel>=0.11
  - cvxpy>=1.6
  - h5py>=3.11
  - jinja2>=3.1
  - matplotlib-base>=3.9
  - netcdf4>=1.7
  - numpy>=2.0
  - psutil>=5.9
  - python-flint>=0.7
  - pyyaml>=6.0
  - scipy>=1.14
  - scs>=3.2
  - snakemake-minimal>=9.27,<10
  - snakemake-executor-plugin-slurm>=2.0
  - threadpoolctl>=3.5
  - xarray>=2025.1
  - pip
  - pip:
      - qics>=1.1.3
      # Used only when the config names it, and then needs a licence.
      - mosek>=10
      - --editable .
