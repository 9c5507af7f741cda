// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/cellfree/math/matrix.h>

#include <sys/mman.h>

namespace gr::cellfree::kernel {

void prefer_huge_pages([[maybe_unused]] void* memory, [[maybe_unused]] size_t bytes)
{
#ifdef MADV_HUGEPAGE
    constexpr size_t page = 2 << 20;
    if (std::align(page, page, memory, bytes))
        madvise(memory, bytes / page * page, MADV_HUGEPAGE); // Only advice: it may fail.
#endif
}

} // namespace gr::cellfree::kernel
