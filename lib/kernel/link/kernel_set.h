// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cellfree/model/network_views.h>

namespace gr::cellfree::kernel {

//! A kernel for each worker, made from the View of a network and again only if that
//! changes.
template <class View, class Kernel>
class kernel_set
{
public:
    //! Calls renew(kernel, view) with each worker's pointer, which is null at first.
    template <class Renew>
    void follow(const network& net, size_t workers, const Renew& renew)
    {
        const View next(net);
        if (!d_view || !(*d_view == next)) {
            d_view.reset();
            d_kernels.resize(workers);
            for (auto& kernel : d_kernels)
                renew(kernel, next);
        }
        d_view = next;
    }

    //! For a kernel whose constructor takes the view, and then these arguments.
    template <class... Arguments>
    void follow_with(const network& net, size_t workers, const Arguments&... arguments)
    {
        follow(net, workers, [&](std::unique_ptr<Kernel>& kernel, const View& view) {
            kernel.reset(); // First, so that the two never take memory together.
            kernel = std::make_unique<Kernel>(view, arguments...);
        });
    }

    Kernel& operator[](size_t worker) const { return *d_kernels[worker]; }

private:
    std::optional<View> d_view;
    std::vector<std::unique_ptr<Kernel>> d_kernels;
};

} // namespace gr::cellfree::kernel
