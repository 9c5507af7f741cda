// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/coded/slot_modulation.h"
#include "blocks/framing/control_message.h"
#include "blocks/framing/ports.h"
#include "kernel/link/receiver_stages.h"
#include <gnuradio/cellfree/combiner.h>

namespace gr::cellfree {

//! Implements `Interface`, which is combiner or a block that adds setters to it.
template <class Interface>
class combiner_impl : public Interface
{
public:
    combiner_impl(const network::sptr& net,
                  const kernel::dimensions& size,
                  const kernel::receiver_entry& receiver,
                  const kernel::option_map& options,
                  int64_t threads)
        : Interface(receiver.name + "_combiner",
                    net,
                    { { ports::samples(size), ports::state(size) }, 2 },
                    { ports::combined(size), 1 },
                    receiver.own.detect ? 1 : threads),
          d_stage(*net, receiver, options, threads),
          d_unused(threads, unused_ports(size))
    {
        kernel::require_uplink(size, "a combiner");
        d_stage.follow(*net);
        if (d_stage.takes_batches())
            this->take_long_batches();
        this->message_port_register_out(d_choice_port);
        this->accept_control(
            [this](const kernel::option_map& change) { configure(change); });
    }

    void configure(const kernel::option_map& change) override
    {
        d_stage.configure(change);
    }
    kernel::option_map settings() const override { return d_stage.describe(); }
    std::optional<kernel::cost> cost() const override { return d_stage.average_cost(); }
    std::optional<kernel::search_report> search() const override
    {
        return d_stage.search();
    }

protected:
    void network_changed() override
    {
        d_stage.follow(this->current_network());
        announce_choice();
    }

private:
    struct unused_ports {
        explicit unused_ports(const kernel::dimensions& size)
            : predicted(size.users),
              ideal(size.users),
              selected(size.users * size.links())
        {
        }
        std::vector<float> predicted, ideal;
        std::vector<uint8_t> selected;
    };

    template <class T>
    static T* connected_or(void* port, std::vector<T>& unused)
    {
        return port ? static_cast<T*>(port) : unused.data();
    }

    void begin_batch() override { d_stage.begin_batch(); }

    void process_batch(job* jobs, size_t count) override
    {
        Interface::process_batch(jobs, count);
        d_stage.flush();
    }

    void process(job& block) override
    {
        if (d_stage.makes_decisions())
            refuse_coded_stream(block, decide_in_coded_receiver);
        unused_ports& unused = d_unused[block.worker];
        const kernel::detector_figures figures{
            connected_or(block.out[1], unused.predicted),
            connected_or(block.out[2], unused.ideal),
            connected_or(block.out[3], unused.selected)
        };
        ports::clear_after_links(this->d_size, block.output<uint8_t>(3));
        block.drop_tags(noise_tag_key());
        const pmt::pmt_t mixing = block.take_tag(1, mixing_tag_key());

        kernel::detector& detector = d_stage.kernel(block.worker);
        detector.weigh(
            d_stage.input({ this->d_size, block.input(1), read_mixing(mixing) }),
            figures);
        if (const auto status = detector.detect(
                { block.input(0), block.output(0), block.output<float>(4) }))
            this->record(*status);

        const kernel::cost spent = d_stage.account(block.worker, figures.selected);
        if (block.out[3] && d_stage.knows_cost())
            block.add_tag(3, cost_tag_key(), pmt::from_double(spent.multiplications));
        if (!d_stage.has_measured_figure())
            block.add_tag(0, unmeasured_tag_key(), pmt::PMT_T);
        if (this->threads() == 1)
            announce_choice();
    }

    void announce_choice()
    {
        const auto report = d_stage.search();
        if (report && report->searches != d_searches_announced)
            this->message_port_pub(d_choice_port,
                                   pmt::dict_add(options_to_pmt(report->choice()),
                                                 pmt::mp("reached"),
                                                 pmt::from_bool(report->reached)));
        d_searches_announced = report ? report->searches : 0;
    }

    const float* read_mixing(const pmt::pmt_t& tag) const
    {
        if (!tag)
            return nullptr;
        size_t count = 0;
        const float* values =
            pmt::is_f32vector(tag) ? pmt::f32vector_elements(tag, count) : nullptr;
        if (count != this->d_size.users ||
            !std::all_of(
                values, values + count, [](float v) { return v >= 0 && v < 1e30f; }))
            throw std::invalid_argument(
                "the cellfree_mixing tag must hold one finite float per user, 0 or more");
        return values;
    }

    kernel::detector_stage d_stage;
    std::vector<unused_ports> d_unused; // [worker]
    const pmt::pmt_t d_choice_port = pmt::mp("choice");
    uint64_t d_searches_announced = 0;
};

} // namespace gr::cellfree
