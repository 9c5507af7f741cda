// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/link/coded/coded_chain.h"
#include "kernel/link/coded/slot_encoder.h"
#include <gnuradio/cellfree/coded_receiver.h>

namespace gr::cellfree {

//! Implements `Interface`, which is coded_receiver or one that has a use for the
//! payloads.
template <class Interface>
class slot_receiver : public Interface
{
public:
    //! Without a `receiver`, it has only the decoders.
    slot_receiver(const std::string& name,
                  const network::sptr& net,
                  const kernel::receiver_entry* receiver,
                  const kernel::option_map& options,
                  int64_t threads);

    void configure(const kernel::option_map& change) override;
    kernel::option_map settings() const override;
    std::optional<kernel::cost> cost() const override;
    std::optional<kernel::search_report> search() const override;
    kernel::goodput_figures average() const override;
    kernel::goodput_figures latest() const override;
    void reset() override;
    size_t threads() const override { return d_threads; }

    bool check_topology(int ninputs, int noutputs) override;

protected:
    //! Takes the payloads of a slot, and returns what counts as goodput.
    virtual std::vector<kernel::delivery> deliver(const kernel::grant&,
                                                  const kernel::decoded_slot& decoded)
    {
        return decoded.deliveries;
    }
    void process(job& slot) override;
    void input_ended() override;

    using Interface::d_size;
    using Interface::record;
    const kernel::coding_format d_coding;

private:
    void begin_batch() override;
    std::optional<kernel::grant> grant_of(const job& slot);
    kernel::slot_buffers buffers_of(const job& slot);
    void pass_over(const job& slot);
    void report(job& slot, uint64_t number);

    const std::optional<kernel::receiver_entry> d_receiver;
    const kernel::slot_format d_slot;
    const std::unique_ptr<kernel::slot_decoder> d_chain;
    kernel::detector_stage* const d_detection; // Null without a receiver
    kernel::slot_encoder d_encoder;
    const size_t d_threads; // They share one slot, so there is one job at a time.
    kernel::link_traits d_link;
    std::map<std::string, kernel::option_map> d_stages; // As planned at the start
    std::optional<kernel::grant> d_fixed_grant;         // Of slot 0, if all are alike
    std::array<std::vector<char>, 5> d_unused;          // [output]
    typename Interface::own_count& d_ungranted = this->add_count("ungranted_slots");

    mutable std::mutex d_meter_lock;
    kernel::goodput_meter d_meter;
};

} // namespace gr::cellfree
