// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// JAPSIC: joint AP selection and interference cancellation, after Shakya and Ali.
//
//   equations.cc    the algorithm as written: selection, and both schedules. Start there
//   selection.cc    the same selection in vector code
//   folded.cc       the same stages, folded into one matrix per block
//   sparse.cc       the serial stages on the selected links alone, for large networks
//                   and for links_per_user
//   soft_canceller  decisions=soft
//   adaptation.cc   the search for the cheapest selection and number of stages
//   japsic.cc       picks a form for each block

#include "kernel/detection/detector.h"
#include "selection.h"

namespace gr::cellfree::kernel {

// clang-format off
namespace options {

inline constexpr int64_t most_stages = 10000;

inline const option stages = option::whole("stages", 10, 0, most_stages,
    "The paper's L: the stages of cancellation that follow the first filtering.")
    .always_shown();

inline const option schedule =
    option::choice("schedule", "serial", { "serial", "parallel" },
    "serial updates one user after another, and always converges. parallel is the "
    "published algorithm, which diverges under load.")
    .always_shown().dense_only();

inline const option decisions =
    option::choice("decisions", "linear", { "linear", "soft" },
    "soft goes on from the linear result, and cancels the other users' posterior "
    "means. It needs the serial schedule.")
    .needing(need::constellation).dense_only();

inline const option adapt = option::choice("adapt", "off", { "off", "mu", "theta" },
    "JAPSIC picks this value and the stages itself, as cheaply as its goal allows. "
    "Giving a goal turns on mu, and giving mu or theta turns it off.")
    .needing(need::one_thread).dense_only();

inline const option target_db = option::real("target_db", {}, -100, 200,
    "The goal of adaptation: the effective predicted SINR to reach on average.")
    .in("dB").or_else("peak");

inline const option peak_share = option::real("peak_share", 0.985, 0.01, 1,
    "The goal without a target: the share to reach of the sum SE that all APs and "
    "max_stages give.");

inline const option max_stages = option::whole("max_stages", 15, 0, most_stages,
    "The most stages that adaptation tries.");

inline const option form = option::choice("form", "auto", { "auto", "folded", "plain" },
    "How the stages are computed. auto takes the fastest form. folded keeps the "
    "predicted SINR exact on large networks too. plain runs the equations as written, "
    "and is very slow.")
    .dense_only();

} // namespace options
// clang-format on

//! The cost per symbol time: each stage filters and cancels once per link.
inline double japsic_multiplications(size_t links, const settings& chosen)
{
    return links * (2.0 * (chosen.count(options::stages) + 1) -
                    chosen.is(options::schedule, "parallel") +
                    (chosen.is(options::decisions, "soft") ? 6 : 0));
}

std::unique_ptr<detector> make_plain_japsic(const knowledge& known);
std::unique_ptr<detector> make_folded_japsic(const knowledge& known);
//! Gives `fixed` the settings that meet the goal of options::adapt, whenever there is
//! one.
std::unique_ptr<detector> add_adaptation(std::unique_ptr<detector> fixed,
                                         const knowledge& known);

} // namespace gr::cellfree::kernel
