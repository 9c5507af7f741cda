// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/cellfree/japsic_combiner.h>

#include "blocks/framing/control_message.h"
#include "blocks/framing/ports.h"

namespace gr::cellfree {
namespace {

using kernel::option_map;

port_list combiner_outputs(const kernel::dimensions& size)
{
    return { { ports::symbols(size),
               ports::sinr(size),
               ports::sinr(size),
               ports::selection(size),
               ports::variance(size) },
             1 };
}

template <class T>
T* connected_or(void* port, std::vector<T>& unused)
{
    return port ? static_cast<T*>(port) : unused.data();
}

//! Implements `Interface`, which is combiner or a block that adds setters to it.
template <class Interface>
class combiner_impl final : public Interface
{
public:
    combiner_impl(const network::sptr& net,
                  const kernel::dimensions& size,
                  const kernel::receiver_type& type,
                  const option_map& options,
                  int64_t threads)
        : Interface(type.name + "_combiner",
                    net,
                    { { ports::samples(size), ports::state(size) }, 2 },
                    combiner_outputs(size),
                    threads),
          d_type(type),
          d_cost(size, type),
          d_latest_network(net),
          d_settings(type.apply(type.defaults(size), options, size))
    {
        d_settings.require_support(*net, threads);
        network_changed();
        this->message_port_register_out(d_choice_port);
        this->accept_control([this](const option_map& change) { configure(change); });
    }

    void configure(const option_map& change) override
    {
        std::lock_guard lock(d_settings_lock);
        const auto next = d_type.apply(d_settings, change, this->d_size);
        next.require_support(*d_latest_network, this->threads());
        d_settings = next;
    }

    option_map settings() const override { return d_type.describe(settings_now()); }

    std::optional<kernel::cost> cost() const override { return d_cost.average(); }

    std::optional<kernel::adaptation_report> adaptation() const override
    {
        std::lock_guard lock(d_settings_lock);
        return d_adaptation;
    }

private:
    struct worker {
        std::unique_ptr<kernel::combiner> kernel;
        // For the ports that are not connected:
        std::vector<float> predicted, ideal;
        std::vector<uint8_t> selected;
    };

    void begin_batch() override { d_in_force = settings_now(); }

    kernel::combiner_settings settings_now() const
    {
        std::lock_guard lock(d_settings_lock);
        return d_settings;
    }

    void network_changed() override
    {
        const kernel::dimensions& size = this->d_size;
        d_by_worker.clear();
        while (d_by_worker.size() < this->threads())
            d_by_worker.push_back({ d_type.make(this->shared_network()),
                                    std::vector<float>(size.users),
                                    std::vector<float>(size.users),
                                    std::vector<uint8_t>(size.users * size.aps) });
        publish(nullptr);
        std::lock_guard lock(d_settings_lock);
        d_latest_network = this->shared_network();
    }

    void process(job& block) override
    {
        worker& own = d_by_worker[block.worker];
        const kernel::combiner_output results{ block.output(0),
                                               connected_or(block.out[1], own.predicted),
                                               connected_or(block.out[2], own.ideal),
                                               connected_or(block.out[3], own.selected),
                                               block.output<float>(4) };
        block.drop_tags(noise_tag_key());
        const pmt::pmt_t mixing = block.take_tag(1, mixing_tag_key());
        const kernel::combiner_input input{ block.input(0),
                                            block.input(1),
                                            read_mixing(mixing) };
        const auto status = own.kernel->combine(input, d_in_force, results);
        const kernel::cost spent = d_cost.add(*own.kernel, d_in_force, results.selected);
        if (block.out[3])
            block.add_tag(3, cost_tag_key(), pmt::from_double(spent.multiplications));
        if (status)
            this->record(*status);
        if (!d_type.gives("measured", this->current_network()))
            block.add_tag(0, unmeasured_tag_key(), pmt::PMT_T);
        if (this->threads() == 1)
            publish(own.kernel->adaptation());
    }

    void publish(const kernel::adaptation_report* report)
    {
        // Only this thread writes d_adaptation, so it may read it without the lock.
        if (report && (!d_adaptation || d_adaptation->searches != report->searches))
            this->message_port_pub(d_choice_port,
                                   pmt::dict_add(options_to_pmt(report->choice()),
                                                 pmt::mp("reached"),
                                                 pmt::from_bool(report->reached)));
        std::lock_guard lock(d_settings_lock);
        d_adaptation = report ? std::optional(*report) : std::nullopt;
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

    const kernel::receiver_type d_type;
    kernel::cost_meter d_cost;
    network::sptr d_latest_network;
    const pmt::pmt_t d_choice_port = pmt::mp("choice");
    mutable std::mutex d_settings_lock;
    std::optional<kernel::adaptation_report> d_adaptation;
    kernel::combiner_settings d_settings;
    kernel::combiner_settings d_in_force; // As of this batch
    std::vector<worker> d_by_worker;
};

} // namespace

combiner::sptr combiner::make(network::sptr net,
                              const std::string& receiver,
                              const option_map& options,
                              int64_t threads)
{
    return make(net, kernel::find_receiver(receiver), options, threads);
}

combiner::sptr combiner::make(network::sptr net,
                              const kernel::receiver_type& type,
                              const option_map& options,
                              int64_t threads)
{
    return gnuradio::make_block_sptr<combiner_impl<combiner>>(
        net, ports::size_of(net), type, options, threads);
}

japsic_combiner::sptr
japsic_combiner::make(network::sptr net, const option_map& options, int64_t threads)
{
    return gnuradio::make_block_sptr<combiner_impl<japsic_combiner>>(
        net, ports::size_of(net), kernel::find_receiver("japsic"), options, threads);
}

void japsic_combiner::set_mu(int64_t mu) { configure({ { "mu", mu } }); }
void japsic_combiner::set_theta(double theta) { configure({ { "theta", theta } }); }
void japsic_combiner::set_stages(int64_t stages) { configure({ { "stages", stages } }); }
void japsic_combiner::set_schedule(const std::string& schedule)
{
    configure({ { "schedule", schedule } });
}

} // namespace gr::cellfree
