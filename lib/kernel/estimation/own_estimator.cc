// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/math/simd/operations.h"
#include "state_estimator.h"

namespace gr::cellfree::kernel {

namespace {

//! Calls the user's function once for all the blocks that it expects.
class own_estimator final : public state_estimator
{
public:
    own_estimator(const plugins& own, const network::sptr& known)
        : d_own(own),
          d_known(known),
          d_size(known->size()),
          d_values(d_size.state_rows() * d_size.antennas())
    {
    }

    void expect(const plugins::inputs& received) override
    {
        d_frames.clear();
        for (const cfloat* frame : received)
            if (simd::usable(frame, d_size.uplink_symbols() * d_size.antennas()))
                d_frames.push_back(frame);
        d_states.resize(d_frames.size() * d_values);
        d_next = 0;
        if (!d_frames.empty())
            d_own.estimate(*d_known, d_frames, d_states.data());
    }

    outcome estimate(const estimator_input& in, const estimator_target& out) override
    {
        if (out.error_covariance)
            throw std::invalid_argument(
                "an estimator of your own gives no error covariance for each user");
        std::fill_n(out.state.mixing, d_size.users, 0.0f);
        if (d_next < d_frames.size() && d_frames[d_next] == in.received) {
            std::copy_n(&d_states[d_next++ * d_values], d_values, out.state.g.data);
            return {};
        }
        std::fill_n(out.state.g.data, d_values, 0);
        for (size_t a = 0; a < d_size.antennas(); ++a)
            out.state.z[a % d_size.antennas_per_ap][a] = 1;
        return event::bad;
    }

    link_beliefs beliefs() override
    {
        throw std::logic_error("an estimator of your own cannot be refined");
    }

private:
    const plugins d_own;
    const network::sptr& d_known;
    const dimensions d_size;
    const size_t d_values; // In a state
    plugins::inputs d_frames;
    std::vector<cfloat> d_states;
    size_t d_next = 0;
};

} // namespace

std::unique_ptr<state_estimator> make_own_estimator(const plugins& own,
                                                    const network::sptr& known)
{
    return std::make_unique<own_estimator>(own, known);
}

} // namespace gr::cellfree::kernel
