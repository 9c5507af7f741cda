// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/cellfree/coded_source.h>

#include "blocks/framing/finite_source.h"
#include "slot_source.h"

namespace gr::cellfree {
namespace {

class coded_source_impl final : public slot_source<coded_source>, public finite_source
{
public:
    coded_source_impl(const network::sptr& net,
                      const kernel::dimensions& size,
                      uint64_t seed,
                      uint64_t blocks,
                      double timeout_s)
        : slot_source("coded_source", net, size, timeout_s),
          d_seed(seed),
          d_promised(blocks),
          d_slots(blocks > 0 ? blocks / size.blocks_per_slot : UINT64_MAX),
          d_payloads(size.users)
    {
        if (blocks % size.blocks_per_slot)
            kernel::refuse(
                "blocks",
                blocks,
                kernel::text("whole slots of ", size.blocks_per_slot, " blocks"));
    }

    void finish() override
    {
        d_finished = true;
        wake();
    }

    uint64_t promised_blocks() const override { return d_promised; }

    void rewind() override
    {
        restart_link();
        d_finished = false;
    }

private:
    bool ends_before(uint64_t slot) override { return d_finished || slot >= d_slots; }

    std::vector<const uint8_t*> payloads(const kernel::grant& given, job&) override
    {
        std::vector<const uint8_t*> bits;
        for (size_t k = 0; k < d_payloads.size(); ++k) {
            d_payloads[k].resize(given.users[k].payload_bits);
            kernel::make_payload(d_seed, k, given.users[k], d_payloads[k].data());
            bits.push_back(d_payloads[k].data());
        }
        return bits;
    }

    const uint64_t d_seed, d_promised, d_slots;
    std::atomic<bool> d_finished{ false };
    std::vector<std::vector<uint8_t>> d_payloads; // [user]
};

} // namespace

coded_source::sptr
coded_source::make(network::sptr net, uint64_t seed, uint64_t blocks, double timeout_s)
{
    return gnuradio::make_block_sptr<coded_source_impl>(
        net, ports::size_of(net), seed, blocks, timeout_s);
}

} // namespace gr::cellfree
