title: gr-cellfree
version: 0.1.0
brief: Cell-free massive MIMO, with emulated access points and honest meters
tags: [sdr, mimo, cell-free, channel estimation, interference cancellation]
author: [The gr-cellfree developers]
copyright_owner: [The gr-cellfree developers]
license: GPL-3.0-or-later
gr_supported_version: ["3.10"]
description: >-
  Blocks that emulate many access points, estimate channels from pilots and data, and combine
  them with MF, MMSE, MMSE-SIC or JAPSIC. With a live dashboard, sweeps and a NumPy interface.
