# From the root of the checkout: conda env create -f environment.yml
# In the last line, write cuda13 for CUDA 13, or drop cuda if you have no NVIDIA GPU.
name: gpucat
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python>=3.11
  - array-api-compat>=1.12
  - click>=8.3
  - joblib>=1.4
  - narwhals>=2.0
  - llvmlite>=0.45
  - numpy>=2.1
  - pyarrow>=21
  - rich>=13.9
  - scikit-learn>=1.6.1
  - scipy>=1.14
  - threadpoolctl>=3.5
  - python-tzdata
  - tomlkit>=0.13
  # The extras.
  - dask>=2025.1
  - matplotlib-base>=3.9
  - pandas>=2.2.2
  - python-calamine>=0.3
  - xlsxwriter>=3.2
  - pip
  # CuPy and pyreadstat come as their makers' wheels: conda's builds can be older than is needed.
  - pip:
      - .[cuda,stats]
