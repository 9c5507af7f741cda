# conda env create -f environment.yml && conda activate cellfree && pip install .
name: cellfree
channels:
  - conda-forge
dependencies:
  - python=3.10
  - numpy>=2
  - pyyaml
  - beautifulsoup4
  - gnuradio-core=3.10.12
  - gnuradio-grc
  - gnuradio-qtgui
  - qwt=6.3.0=*_0  # Later builds are for Qt 6, and the stock Qt sinks abort with them.
  - pyqtgraph
  # For sweeps
  - distributed
  - matplotlib-base
  - scipy
  - tqdm
  # For MATLAB 7.3 files and Excel workbooks
  - h5py
  - openpyxl
  # For the fronthaul. Recordings also need `pip install sigmf`.
  - pyzmq
  # To build. The pins are those of GNU Radio's own build.
  - gxx_linux-64=14
  - pybind11
  - pybind11-abi=11
  - libboost-devel=1.88
  - gmp
  - libhwy
  - eigen
  - cmake
  - ninja
  - pip
