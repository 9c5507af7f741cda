// SPDX-License-Identifier: GPL-3.0-or-later
// The table of receivers. Arrays, blocks, GRC and the command line all read it.

#include "receivers.h"

#include "kernel/math/checks.h"

namespace gr::cellfree::kernel {

// Names a function `receiver_entry name()`, which needs no header.
#define ROW(name)                     \
    {                                 \
        extern receiver_entry name(); \
        table.push_back(name());      \
    }

static std::vector<receiver_entry> make_table()
{
    std::vector<receiver_entry> table;
    ROW(mf_receiver)
    ROW(uc_receiver)
    ROW(mmse_receiver)
    ROW(mmse_sic_receiver)
    ROW(japsic_receiver)
    ROW(full_cancellation_receiver)
    ROW(pmmse_receiver)
    ROW(przf_receiver)
    ROW(lmmse_receiver)
    ROW(lpmmse_receiver)
    ROW(lmr_receiver)
    ROW(mr_receiver)
    ROW(zf_receiver)
    ROW(small_cell_receiver)
    return table;
}

const std::vector<receiver_entry>& receiver_table()
{
    static const std::vector<receiver_entry> table = make_table();
    return table;
}

const receiver_entry& receiver_named(const std::string& name)
{
    std::vector<std::string> names;
    for (const receiver_entry& entry : receiver_table()) {
        if (entry.name == name)
            return entry;
        names.push_back(entry.name);
    }
    refuse("receiver", quoted(name), "one of " + joined(names));
}

void receiver_entry::require_form_of(const dimensions& size) const
{
    if (own.estimate || own.select)
        require_dense(size,
                      own.estimate ? "an estimator of your own"
                                   : "an AP selection of your own");
    if (takes_sparse_links || !size.links_per_user)
        return;
    std::vector<std::string> names;
    for (const receiver_entry& entry : receiver_table())
        if (entry.takes_sparse_links)
            names.push_back(entry.name);
    throw std::invalid_argument(
        name + " does not work with links_per_user; these do: " + joined(names));
}

bool has_figure(receiver_class figures, const std::string& kind, bool has_qam)
{
    if (kind == "ideal")
        return figures == receiver_class::cancelling || figures == receiver_class::bound;
    if (kind == "measured" && figures == receiver_class::deciding)
        return has_qam;
    return figures != receiver_class::bound;
}

} // namespace gr::cellfree::kernel
