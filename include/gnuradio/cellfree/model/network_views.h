// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// A kernel is made from one of these views, which holds only the parts of a network that
// it may know. It is made again only if the next network's view is not equal.

#include <gnuradio/cellfree/model/network.h>

namespace gr::cellfree::kernel {

//! Lets a kernel that takes a view be given a network, or a pointer to one.
#define CELLFREE_VIEW_OF_NETWORK(View)                     \
    View(const network& net);                              \
    template <class Network>                               \
    View(const std::shared_ptr<Network>& net) : View(*net) \
    {                                                      \
    }                                                      \
    bool operator==(const View& other) const;

//! What a receiver may know: never the channel itself, nor what is wrong with a radio.
struct CELLFREE_API knowledge {
    CELLFREE_VIEW_OF_NETWORK(knowledge)

    /*!
     * [user, link]: the user-centric clusters. An AP serves the users whose strongest AP
     * it is, and the strongest user on each pilot, unless the network has its own.
     */
    std::vector<uint8_t> clusters() const;
    /*!
     * A network to draw blocks of length `tau_c` from: the same statistics, but
     * independent blocks of Gaussian symbols, and perfect radios.
     */
    network_spec model(size_t tau_c) const;

    dimensions size;
    shared_part<pilot_plan> pilots;
    shared_part<link_statistics> statistics;
    //! True if there is a line of sight and its phase stays, so that links have a mean.
    bool has_mean;
    //! With a mean: the radios' constant phases, through which anyone would measure it.
    std::vector<double> user_phase_deg, ap_phase_deg;
};

//! How the users' symbols are laid out in time and frequency.
struct CELLFREE_API signal_format {
    CELLFREE_VIEW_OF_NETWORK(signal_format)

    //! The same slots, for one AP alone or for one user alone.
    signal_format of_ap() const;
    signal_format of_user(size_t user) const;

    dimensions size;
    shared_part<pilot_plan> pilots;
    shared_part<waveform_plan> waveform;

private:
    signal_format narrowed(const pilot_fields& sent, size_t users) const;
};

//! The same, and what the symbols can be.
struct CELLFREE_API symbol_format : signal_format {
    CELLFREE_VIEW_OF_NETWORK(symbol_format)

    shared_part<modulation_plan> modulation;
};

//! All that lies between the users' symbols and the APs' samples. For emulators only.
struct CELLFREE_API environment : signal_format {
    CELLFREE_VIEW_OF_NETWORK(environment)

    shared_part<link_statistics> statistics;
    shared_part<channel_truth> truth;
};

#undef CELLFREE_VIEW_OF_NETWORK

} // namespace gr::cellfree::kernel
