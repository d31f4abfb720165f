# For `snakemake --software-deployment-method conda`, or `conda env create`. Quarto then renders.
name: crabsafe
channels: [conda-forge, nodefaults]
dependencies:
  - python=3.11
  - quarto>=1.8
  - pip
  - pip:
      - -r requirements.txt
