// SPDX-License-Identifier: GPL-3.0-or-later
// Highway compiles this file once per instruction set, and one is picked at run time.

#include "kernel/math/checks.h"
#include "kernel/math/simd/operations.h"
#include <gnuradio/cellfree/math/vector_target.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <cmath>
#include <cstring>

// Register tiles are arrays of vectors, which scalable targets do not allow.
#ifndef HWY_DISABLED_TARGETS
#define HWY_DISABLED_TARGETS (HWY_SVE | HWY_SVE2 | HWY_SVE_256 | HWY_SVE2_128 | HWY_RVV)
#endif

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernel/math/simd/dispatch.cc"
#include <hwy/foreach_target.h>

#include <hwy/cache_control.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::cellfree::kernel::simd::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

#include "kernel/math/simd/functions-inl.h"
#include "kernel/math/simd/product-inl.h"

#include "kernel/math/simd/decision-inl.h"
#include "kernel/math/simd/gauss-inl.h"
#include "kernel/math/simd/random-inl.h"
#include "kernel/math/simd/scan-inl.h"
#include "kernel/math/simd/transpose-inl.h"

operations target_operations()
{
    return { hwy::TargetName(HWY_TARGET),
             hn::Lanes(hn::ScalableTag<uint8_t>()),
             multiply_floats,
             multiply_plainly<double>,
             transpose_values<>,
             fill<uint32_t, store_words>,
             fill_normals,
             all_usable,
             find_threshold,
             sum_phasors,
             transform<exp_or_zero>,
             transform<bounded_log>,
             decide_symbols };
}

} // namespace gr::cellfree::kernel::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::cellfree::kernel {
namespace simd {

HWY_EXPORT(target_operations);

namespace {

const std::vector<operations>& available()
{
    static const std::vector<operations> tables = [] {
        std::vector<operations> found;
        // Better targets have lower bits. Hiding them makes Highway pick this one.
        for (int64_t target : hwy::SupportedAndGeneratedTargets()) {
            hwy::DisableTargets(target - 1);
            found.push_back(HWY_DYNAMIC_DISPATCH(target_operations)());
        }
        hwy::DisableTargets(0);
        return found;
    }();
    return tables;
}

std::atomic<size_t> chosen{ 0 };

} // namespace

const operations& active() { return available()[chosen.load(std::memory_order_relaxed)]; }

} // namespace simd

std::vector<std::string> vector_targets()
{
    std::vector<std::string> names;
    for (const auto& table : simd::available())
        names.emplace_back(table.name);
    return names;
}

std::string vector_target() { return simd::active().name; }

void set_vector_target(const std::string& name)
{
    const auto names = vector_targets();
    const auto found = std::find(names.begin(), names.end(), name);
    if (found == names.end())
        refuse("target", quoted(name), "one of " + joined(names));
    simd::chosen = found - names.begin();
}

} // namespace gr::cellfree::kernel
#endif
