// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cellfree/combiner.h>

namespace gr::cellfree {

//! Joint AP selection and interference cancellation. The ports are those of combiner.
class CELLFREE_API japsic_combiner : public combiner
{
public:
    using sptr = std::shared_ptr<japsic_combiner>;

    static sptr
    make(network::sptr net, const kernel::option_map& options = {}, int64_t threads = 1);

    //! Selects each user's mu strongest APs from now on.
    void set_mu(int64_t mu);
    //! Selects the APs whose estimated gain over noise, per mW, reaches theta.
    void set_theta(double theta);
    void set_stages(int64_t stages);
    void set_schedule(const std::string& schedule);

protected:
    using combiner::combiner;
};

} // namespace gr::cellfree
