// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/cellfree/japsic_combiner.h>

#include "control_message.h"
#include "ports.h"

namespace gr::cellfree {
namespace {

using kernel::combiner_options;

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
                  const combiner_options& options)
        : Interface(type.name + "_combiner",
                    net,
                    { { ports::samples(size), ports::state(size) }, 2 },
                    combiner_outputs(size)),
          d_type(type),
          d_settings(type.apply(type.defaults(size), options, size)),
          d_kernel(type.make(*net)),
          d_predicted(size.users),
          d_ideal(size.users),
          d_selected(size.users * size.aps)
    {
        this->message_port_register_in(pmt::mp("control"));
        this->set_msg_handler(pmt::mp("control"),
                              [this](const pmt::pmt_t& message) { control(message); });
    }

    void configure(const combiner_options& change) override
    {
        std::lock_guard lock(d_settings_lock);
        d_settings = d_type.apply(d_settings, change, this->d_size);
    }

    combiner_options settings() const override { return d_type.describe(settings_now()); }

    const kernel::receiver_type& type() const override { return d_type; }

private:
    kernel::combiner_settings settings_now() const
    {
        std::lock_guard lock(d_settings_lock);
        return d_settings;
    }

    // An exception that left a handler would lose the messages behind it.
    void control(const pmt::pmt_t& message)
    {
        try {
            configure(read_control_message(d_type, message));
        } catch (const std::exception& refusal) {
            this->record(kernel::event::refused);
            this->d_logger->error("{:s}", refusal.what());
        }
    }

    void network_changed() override { d_kernel = d_type.make(this->current_network()); }

    void process(uint64_t,
                 const framed_block::inputs& in,
                 const framed_block::outputs& out) override
    {
        const kernel::combiner_output results{ static_cast<gr_complex*>(out[0]),
                                               connected_or(out[1], d_predicted),
                                               connected_or(out[2], d_ideal),
                                               connected_or(out[3], d_selected) };
        const auto status = d_kernel->combine(static_cast<const gr_complex*>(in[0]),
                                              static_cast<const gr_complex*>(in[1]),
                                              settings_now(),
                                              results);
        this->record(kernel::event::bad, status == kernel::combiner_status::unusable);
        this->record(kernel::event::diverged,
                     status == kernel::combiner_status::diverged);
        if (out[4])
            kernel::error_variances(
                this->d_size, results.predicted, static_cast<float*>(out[4]));
    }

    const kernel::receiver_type& d_type;
    mutable std::mutex d_settings_lock;
    kernel::combiner_settings d_settings;
    std::unique_ptr<kernel::combiner> d_kernel;
    std::vector<float> d_predicted, d_ideal;
    std::vector<uint8_t> d_selected;
};

} // namespace

combiner::sptr combiner::make(network::sptr net,
                              const std::string& receiver,
                              const combiner_options& options)
{
    return gnuradio::make_block_sptr<combiner_impl<combiner>>(
        net, ports::size_of(net), kernel::find_receiver(receiver), options);
}

japsic_combiner::sptr japsic_combiner::make(network::sptr net,
                                            const combiner_options& options)
{
    return gnuradio::make_block_sptr<combiner_impl<japsic_combiner>>(
        net, ports::size_of(net), kernel::find_receiver("japsic"), options);
}

void japsic_combiner::set_mu(int64_t mu) { configure({ mu, {}, {}, {} }); }
void japsic_combiner::set_theta(double theta) { configure({ {}, theta, {}, {} }); }
void japsic_combiner::set_stages(int64_t stages) { configure({ {}, {}, stages, {} }); }
void japsic_combiner::set_schedule(const std::string& schedule)
{
    configure({ {}, {}, {}, schedule });
}

} // namespace gr::cellfree
