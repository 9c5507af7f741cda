// SPDX-License-Identifier: GPL-3.0-or-later
#include "message_senders.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/block_registry.h>

namespace gr::cellfree {
namespace {

// The registry has no public way to list its blocks. An explicit instantiation may name
// private members, so a GNU Radio that renames them fails here, when this is compiled.
std::map<std::string, gr::block*>& registered_blocks();
gr::thread::mutex& registry_mutex();

template <auto Blocks, auto Mutex>
struct registry_access {
    friend std::map<std::string, gr::block*>& registered_blocks()
    {
        return global_block_registry.*Blocks;
    }
    friend gr::thread::mutex& registry_mutex() { return global_block_registry.*Mutex; }
};
template struct registry_access<&block_registry::primitive_map, &block_registry::d_mutex>;

} // namespace

void message_senders::find(const gr::block& receiver)
{
    const pmt::pmt_t name = receiver.alias_pmt();
    std::vector<connection> found;
    {
        gr::thread::scoped_lock guard(registry_mutex());
        for (const auto& entry : registered_blocks()) {
            gr::block& sender = *entry.second;
            const pmt::pmt_t ports = sender.message_ports_out();
            for (size_t i = 0; i < pmt::length(ports); ++i)
                for (auto rest = sender.message_subscribers(pmt::vector_ref(ports, i));
                     pmt::is_pair(rest);
                     rest = pmt::cdr(rest))
                    if (pmt::eqv(pmt::caar(rest), name))
                        found.push_back(
                            { pmt::symbol_to_string(pmt::cdar(rest)), sender.detail() });
        }
    }
    std::lock_guard lock(d_lock);
    d_connections = std::move(found);
}

bool message_senders::note_end()
{
    bool is_known = false;
    std::lock_guard lock(d_lock);
    for (connection& each : d_connections)
        if (const auto sender = each.sender.lock();
            sender && sender->threaded &&
            sender->thread == gr::thread::get_current_thread_id())
            is_known = each.has_ended = true;
    return is_known;
}

message_senders::tally message_senders::of(const std::string& prefix) const
{
    tally sum;
    std::lock_guard lock(d_lock);
    for (const connection& each : d_connections)
        if (each.port.rfind(prefix, 0) == 0) {
            ++sum.connected;
            sum.ended += each.has_ended;
        }
    return sum;
}

} // namespace gr::cellfree
