// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/cellfree/model/dimensions.h>

#include "kernel/math/checks.h"

#include <unistd.h>
#include <algorithm>
#include <fstream>
#include <iomanip>

namespace gr::cellfree::kernel {
namespace {

double machine_memory()
{
    double bytes = double(sysconf(_SC_PHYS_PAGES)) * double(sysconf(_SC_PAGESIZE));
    // A container may allow less. Without a limit the file says "max" or is absent.
    double container_limit = 0;
    if (std::ifstream("/sys/fs/cgroup/memory.max") >> container_limit)
        bytes = std::min(bytes, container_limit);
    return bytes;
}

std::string gigabytes(double bytes)
{
    return text(std::fixed, std::setprecision(1), bytes / 1e9, " GB");
}

int64_t most_antennas(bool is_sparse)
{
    return is_sparse ? max_sparse_antennas : max_antennas;
}

size_t checked_size(
    const char* key, int64_t count, int64_t dense, int64_t sparse, bool is_sparse)
{
    const bool would_fit = !is_sparse && count > dense && count <= sparse;
    return checked_count(key,
                         count,
                         1,
                         is_sparse ? sparse : dense,
                         would_fit ? text("or up to ", sparse, " with links_per_user")
                                   : "");
}

} // namespace

dimensions::dimensions(int64_t n_aps,
                       int64_t n_antennas_per_ap,
                       int64_t n_users,
                       int64_t n_tau_c,
                       int64_t n_tau_p,
                       int64_t n_blocks_per_slot,
                       int64_t n_links_per_user)
    : aps(checked_size(
          "aps", n_aps, max_antennas, max_sparse_antennas, n_links_per_user)),
      antennas_per_ap(checked_count(
          "antennas_per_ap",
          n_antennas_per_ap,
          1,
          most_antennas(n_links_per_user) / n_aps,
          text("at most ", most_antennas(n_links_per_user), " antennas in all"))),
      users(
          checked_size("users", n_users, max_users, max_sparse_users, n_links_per_user)),
      tau_c(checked_count("tau_c", n_tau_c, 2, max_tau_c)),
      tau_p(checked_count(
          "tau_p", n_tau_p, 1, n_tau_c - 1, text("less than tau_c = ", n_tau_c))),
      blocks_per_slot(
          checked_count("blocks_per_slot", n_blocks_per_slot, 1, max_blocks_per_slot)),
      links_per_user(
          n_links_per_user
              ? checked_count(
                    "links_per_user", n_links_per_user, 1, n_aps, "the number of APs")
              : 0),
      tau_u(tau_c - tau_p)
{
    require_memory_for(1);
}

dimensions dimensions::shared(int64_t pilots, int64_t data) const
{
    const int64_t room = tau_c - tau_p;
    const std::string after = text("tau_c = ", tau_c, " less tau_p = ", tau_p);
    dimensions split = *this;
    split.downlink_pilots = checked_count("downlink_pilots", pilots, 0, room - 1, after);
    if (pilots == 1)
        refuse("downlink_pilots", 1, "0, or 2 or more, which show the interference too");
    split.tau_d = checked_count("tau_d",
                                data,
                                pilots > 0,
                                room - pilots,
                                text(after, " and downlink_pilots = ", pilots));
    split.tau_u = room - pilots - data;
    split.is_downlink = split.tau_u == 0;
    if (data > 0)
        require_dense(*this, "the downlink");
    return split;
}

dimensions dimensions::downlink() const
{
    dimensions turned = tau_d > 0 ? *this : shared(0, tau_u);
    turned.is_downlink = true;
    return turned;
}

dimensions dimensions::facing(const dimensions& other) const
{
    dimensions turned = other.is_downlink ? downlink() : *this;
    turned.is_downlink = other.is_downlink || tau_u == 0;
    return turned;
}

double dimensions::memory_bytes(size_t receivers) const
{
    const double a = antennas(), k = users, r = receivers;
    const double links = k * link_antennas();
    const double link_tables =
        (antennas_per_ap > 1 ? 64 + 112 * antennas_per_ap : 64) * links +
        32 * tau_p * (a + k);
    const double combiner_scratch =
        (links_per_user ? 200 * links + 400 * a : 80 * links + 112 * k * k) +
        24 * tau_c * k;
    const double one_block =
        8 * (std::max(tau_c, state_rows()) * (2 * a + (2 + r) * k) + state_rows() * a);
    const double buffered_blocks = blocks_per_slot + 3;
    return link_tables + r * combiner_scratch + buffered_blocks * one_block;
}

void dimensions::require_memory_for(size_t receivers) const
{
    require_memory(memory_bytes(receivers),
                   text("a link with ",
                        describe(),
                        ", blocks_per_slot = ",
                        blocks_per_slot,
                        " and ",
                        receivers,
                        receivers == 1 ? " receiver" : " receivers"));
}

std::string dimensions::describe() const
{
    return text("aps = ", aps, ", antennas_per_ap = ", antennas_per_ap) +
           text(", users = ", users, ", tau_c = ", tau_c, ", tau_p = ", tau_p) +
           (links_per_user ? text(", links_per_user = ", links_per_user) : "") +
           (tau_d ? text(", downlink_pilots = ", downlink_pilots, ", tau_d = ", tau_d)
                  : "") +
           (is_downlink && tau_u ? " (its downlink)" : "");
}

bool dimensions::operator==(const dimensions& other) const
{
    return describe() == other.describe() && blocks_per_slot == other.blocks_per_slot;
}

void require_dense(const dimensions& size, const std::string& who)
{
    if (size.links_per_user)
        throw std::invalid_argument(who + " does not work with links_per_user");
}

void require_uplink(const dimensions& size, const std::string& who)
{
    if (size.is_downlink)
        throw std::invalid_argument(
            who + " needs uplink data, but this network is for direction = downlink");
}

void require_memory(double bytes, const std::string& what)
{
    static const double available = machine_memory();
    if (bytes > available)
        throw std::invalid_argument(what + " needs about " + gigabytes(bytes) +
                                    " of memory; this machine has " +
                                    gigabytes(available));
}

} // namespace gr::cellfree::kernel
