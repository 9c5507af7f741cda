// SPDX-License-Identifier: GPL-3.0-or-later
#include "message_senders.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/block_registry.h>

#include <set>
#include <utility>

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

struct message_edge {
    gr::block* sender;
    pmt::pmt_t receiver; // Its alias
    std::string port;
};

//! The caller holds the registry's lock, which keeps the senders alive.
std::vector<message_edge>
message_edges(const std::vector<std::weak_ptr<block_detail>>& left_out)
{
    std::vector<message_edge> edges;
    for (const auto& [name, sender] : registered_blocks()) {
        // One without a detail is in no flowgraph yet, and may be under construction.
        const block_detail_sptr detail = sender->detail();
        if (!detail ||
            std::any_of(left_out.begin(), left_out.end(), [&](const auto& other) {
                return other.lock() == detail;
            }))
            continue;
        const pmt::pmt_t ports = sender->message_ports_out();
        for (size_t i = 0; i < pmt::length(ports); ++i)
            for (auto rest = sender->message_subscribers(pmt::vector_ref(ports, i));
                 pmt::is_pair(rest);
                 rest = pmt::cdr(rest))
                edges.push_back(
                    { sender, pmt::caar(rest), pmt::symbol_to_string(pmt::cdar(rest)) });
    }
    return edges;
}

//! The blocks without streams or senders whose messages all lead to this one receiver.
std::vector<std::weak_ptr<basic_block>>
generators_for(const pmt::pmt_t& receiver, const std::vector<message_edge>& edges)
{
    const auto any_edge = [&](const auto& test) {
        return std::any_of(edges.begin(), edges.end(), test);
    };
    std::set<pmt::pmt_t> serving{ receiver };
    std::vector<std::weak_ptr<basic_block>> generators;
    for (size_t before = 0; std::exchange(before, serving.size()) < serving.size();)
        for (const message_edge& edge : edges) {
            gr::block* sender = edge.sender;
            if (sender->detail()->ninputs() + sender->detail()->noutputs() > 0 ||
                any_edge([&](const message_edge& other) {
                    return other.sender == sender && !serving.count(other.receiver);
                }))
                continue;
            const pmt::pmt_t alias = sender->alias_pmt();
            if (serving.insert(alias).second && !any_edge([&](const message_edge& other) {
                    return other.receiver == alias;
                }))
                generators.push_back(sender->weak_from_this());
        }
    return generators;
}

} // namespace

// Connections go by name, and outlive their flowgraph. GNU Radio gives the name of a
// deleted block to the next one, which would then seem to have the old one's senders.
message_senders::message_senders(gr::block& receiver) : d_receiver(receiver)
{
    receiver.set_block_alias(receiver.name() + "_" +
                             std::to_string(receiver.unique_id()));
}

void message_senders::find()
{
    gr::thread::scoped_lock guard(registry_mutex());
    std::lock_guard lock(d_lock);
    if (std::exchange(d_run, d_receiver.detail()).lock() != d_receiver.detail())
        for (const connection& earlier : d_connections)
            d_left_over.push_back(earlier.sender);
    d_left_over.erase(std::remove_if(d_left_over.begin(),
                                     d_left_over.end(),
                                     [](const run_id& run) { return run.expired(); }),
                      d_left_over.end());

    const std::vector<message_edge> edges = message_edges(d_left_over);
    d_connections.clear();
    for (const message_edge& edge : edges)
        if (edge.receiver == d_receiver.alias_pmt())
            d_connections.push_back({ edge.port, edge.sender->detail() });
    d_generators = generators_for(d_receiver.alias_pmt(), edges);
}

void message_senders::end_generators() const
{
    for (const auto& generator : d_generators)
        if (const basic_block_sptr block = generator.lock())
            block->post(pmt::mp("system"), pmt::cons(pmt::mp("done"), pmt::from_long(1)));
}

bool message_senders::connection::is_calling() const
{
    const block_detail_sptr own = sender.lock();
    return own && own->threaded && own->thread == gr::thread::get_current_thread_id();
}

bool message_senders::is_calling(const std::string& port) const
{
    std::lock_guard lock(d_lock);
    return std::any_of(d_connections.begin(), d_connections.end(), [&](const auto& each) {
        return each.port == port && each.is_calling();
    });
}

bool message_senders::note_end()
{
    bool is_known = false;
    std::lock_guard lock(d_lock);
    for (connection& each : d_connections)
        if (each.is_calling())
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
