// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/cellfree/air.h>

#include "blocks/framing/ports.h"
#include "kernel/waveform/air/user_modem.h"
#include <gnuradio/io_signature.h>

namespace gr::cellfree {
namespace {

class beacon_source_impl final : public beacon_source
{
public:
    beacon_source_impl(const network::sptr& net, double backoff_db, uint64_t slots)
        : beacon_source("beacon_source",
                        io_signature::make(0, 0, 0),
                        io_signature::make(1, 1, sizeof(gr_complex))),
          d_network(net),
          d_format(net->waveform().require_beacon(name())),
          d_field(d_format, kernel::sync_kind::beacon, 1),
          d_scale(kernel::backoff_scale(d_format, backoff_db)),
          d_slots(slots),
          d_slot(net->frame_samples())
    {
    }

    int work(int room, gr_vector_const_void_star&, gr_vector_void_star& out) override
    {
        size_t made = 0;
        while (made < size_t(room)) {
            const uint64_t number = d_made / d_slot.size(),
                           place = d_made % d_slot.size();
            if (d_slots > 0 && number == d_slots)
                return made > 0 ? int(made) : WORK_DONE;
            if (place == 0)
                write(number);
            const size_t count = std::min<size_t>(room - made, d_slot.size() - place);
            std::copy_n(&d_slot[place], count, static_cast<gr_complex*>(out[0]) + made);
            made += count;
            d_made += count;
        }
        return made;
    }

private:
    void write(uint32_t number)
    {
        gr_complex* field = &d_slot[d_network->slot()->beacon];
        d_field.write(0, number, field);
        for (int64_t t = 0; t < d_format.sync_field_samples(); ++t)
            field[t] = kernel::backed_off(field[t], d_scale);
    }

    const network::sptr d_network;
    const kernel::ofdm_format& d_format;
    kernel::sync_field d_field;
    const float d_scale;
    const uint64_t d_slots;
    std::vector<gr_complex> d_slot;
    uint64_t d_made = 0;
};

} // namespace

beacon_source::sptr
beacon_source::make(network::sptr net, double backoff_db, uint64_t slots)
{
    ports::size_of(net);
    return gnuradio::make_block_sptr<beacon_source_impl>(net, backoff_db, slots);
}

} // namespace gr::cellfree
