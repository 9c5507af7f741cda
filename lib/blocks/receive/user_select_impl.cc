// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/cellfree/user_select.h>

#include "kernel/math/checks.h"
#include "blocks/framing/ports.h"

namespace gr::cellfree {
namespace {

class user_select_impl final : public user_select
{
public:
    user_select_impl(const kernel::dimensions& size, int64_t user)
        : user_select("user_select",
                      io_signature::make(1, 1, size.users * sizeof(gr_complex)),
                      io_signature::make(1, 1, sizeof(gr_complex))),
          d_users(size.users)
    {
        set_user(user);
        d_current = d_requested;
    }

    void set_user(int64_t user) override
    {
        d_requested = kernel::checked_count("user", user, 0, d_users - 1);
    }

    size_t user() const override { return d_requested; }

    int work(int noutput_items,
             gr_vector_const_void_star& input_items,
             gr_vector_void_star& output_items) override
    {
        const size_t requested = d_requested;
        const size_t count = noutput_items, change = items_until_change(count);
        const auto* in = static_cast<const gr_complex*>(input_items[0]);
        auto* out = static_cast<gr_complex*>(output_items[0]);
        for (size_t i = 0; i < count; ++i)
            out[i] = in[i * d_users + (i < change ? d_current : requested)];
        if (change < count)
            d_current = requested;
        return noutput_items;
    }

private:
    // The user changes with the next coherence block; in an untagged stream, at once.
    size_t items_until_change(size_t count)
    {
        get_tags_in_window(d_tags, 0, 0, count, block_tag_key());
        if (d_tags.empty())
            return d_tagged ? count : 0;
        d_tagged = true;
        return d_tags.front().offset - nitems_read(0);
    }

    const size_t d_users;
    std::atomic<size_t> d_requested;
    size_t d_current;
    bool d_tagged = false;
    std::vector<tag_t> d_tags;
};

} // namespace

user_select::sptr user_select::make(network::sptr net, int64_t user)
{
    return gnuradio::make_block_sptr<user_select_impl>(ports::size_of(net), user);
}

} // namespace gr::cellfree
