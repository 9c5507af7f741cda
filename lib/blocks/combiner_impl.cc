// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/cellfree/japsic_combiner.h>

#include "control_message.h"
#include "ports.h"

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
                  const option_map& options)
        : Interface(type.name + "_combiner",
                    net,
                    { { ports::samples(size), ports::state(size) }, 2 },
                    combiner_outputs(size)),
          d_type(type),
          d_latest_network(net),
          d_settings(type.apply(type.defaults(size), options, size)),
          d_kernel(type.make(*net)),
          d_predicted(size.users),
          d_ideal(size.users),
          d_selected(size.users * size.aps)
    {
        this->message_port_register_out(d_choice_port);
        this->accept_control([this](const option_map& change) { configure(change); });
        if (d_settings.soft)
            net->require_qam("decisions=soft");
    }

    void configure(const option_map& change) override
    {
        std::lock_guard lock(d_settings_lock);
        const auto next = d_type.apply(d_settings, change, this->d_size);
        if (next.soft)
            d_latest_network->require_qam("decisions=soft");
        d_settings = next;
    }

    option_map settings() const override { return d_type.describe(settings_now()); }

    std::optional<kernel::adaptation_report> adaptation() const override
    {
        std::lock_guard lock(d_settings_lock);
        return d_adaptation;
    }

private:
    kernel::combiner_settings settings_now() const
    {
        std::lock_guard lock(d_settings_lock);
        return d_settings;
    }

    void network_changed() override
    {
        d_kernel = d_type.make(this->current_network());
        publish(nullptr);
        std::lock_guard lock(d_settings_lock);
        d_latest_network = this->shared_network();
    }

    void process(uint64_t,
                 const framed_block::inputs& in,
                 const framed_block::outputs& out) override
    {
        const kernel::combiner_output results{ static_cast<gr_complex*>(out[0]),
                                               connected_or(out[1], d_predicted),
                                               connected_or(out[2], d_ideal),
                                               connected_or(out[3], d_selected),
                                               static_cast<float*>(out[4]) };
        const pmt::pmt_t mixing = this->take_tag(1, mixing_tag_key());
        const kernel::combiner_input input{ static_cast<const gr_complex*>(in[0]),
                                            static_cast<const gr_complex*>(in[1]),
                                            read_mixing(mixing) };
        const kernel::combiner_settings settings = settings_now();
        const auto status = d_kernel->combine(input, settings, results);
        if (out[3]) {
            const size_t links =
                std::count(results.selected, results.selected + d_selected.size(), 1);
            this->add_item_tag(
                3,
                this->nitems_written(3),
                cost_tag_key(),
                pmt::from_double(d_kernel->multiplications(links, settings)));
        }
        if (status)
            this->record(*status);
        if (!d_type.gives("measured", this->current_network()))
            this->add_item_tag(
                0, this->nitems_written(0), unmeasured_tag_key(), pmt::PMT_T);
        publish(d_kernel->adaptation());
    }

    void publish(const kernel::adaptation_report* report)
    {
        // Only this thread writes d_adaptation, so it may read it without the lock.
        if (report && (!d_adaptation || d_adaptation->searches != report->searches))
            this->message_port_pub(d_choice_port,
                                   pmt::dict_add(options_to_pmt(report->choice),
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
    network::sptr d_latest_network;
    const pmt::pmt_t d_choice_port = pmt::mp("choice");
    mutable std::mutex d_settings_lock;
    std::optional<kernel::adaptation_report> d_adaptation;
    kernel::combiner_settings d_settings;
    std::unique_ptr<kernel::combiner> d_kernel;
    std::vector<float> d_predicted, d_ideal;
    std::vector<uint8_t> d_selected;
};

} // namespace

combiner::sptr
combiner::make(network::sptr net, const std::string& receiver, const option_map& options)
{
    return make(net, kernel::find_receiver(receiver), options);
}

combiner::sptr combiner::make(network::sptr net,
                              const kernel::receiver_type& type,
                              const option_map& options)
{
    return gnuradio::make_block_sptr<combiner_impl<combiner>>(
        net, ports::size_of(net), type, options);
}

japsic_combiner::sptr japsic_combiner::make(network::sptr net, const option_map& options)
{
    return gnuradio::make_block_sptr<combiner_impl<japsic_combiner>>(
        net, ports::size_of(net), kernel::find_receiver("japsic"), options);
}

void japsic_combiner::set_mu(int64_t mu) { configure({ { "mu", mu } }); }
void japsic_combiner::set_theta(double theta) { configure({ { "theta", theta } }); }
void japsic_combiner::set_stages(int64_t stages) { configure({ { "stages", stages } }); }
void japsic_combiner::set_schedule(const std::string& schedule)
{
    configure({ { "schedule", schedule } });
}

} // namespace gr::cellfree
