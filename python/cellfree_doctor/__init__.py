# SPDX-License-Identifier: GPL-3.0-or-later
"""`cellfree doctor`. It needs only the standard library, so it runs when gr-cellfree does not."""
