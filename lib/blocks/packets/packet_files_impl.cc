// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/cellfree/packet_files.h>

#include "blocks/framing/kept_error.h"
#include "kernel/math/checks.h"
#include "pdu.h"

#include <gnuradio/io_signature.h>
#include <boost/thread/thread.hpp>

#include <cstdio>
#include <cstring>
#include <filesystem>

namespace gr::cellfree {
namespace {

class packet_file
{
public:
    packet_file(const std::string& path, const char* mode)
        : d_path(path), d_file(std::fopen(path.c_str(), mode))
    {
        if (std::error_code ignored; std::filesystem::is_directory(path, ignored))
            throw std::invalid_argument(kernel::quoted(path) +
                                        " is a folder, not a file");
        if (!d_file)
            throw std::invalid_argument(failure("open"));
    }

    //! Fewer at the end of the file.
    kernel::bytes read(size_t size)
    {
        kernel::bytes data(size);
        data.resize(std::fread(data.data(), 1, size, d_file.get()));
        if (std::ferror(d_file.get()))
            throw std::runtime_error(failure("read"));
        return data;
    }

    void write(const kernel::bytes& data)
    {
        if (std::fwrite(data.data(), 1, data.size(), d_file.get()) < data.size() ||
            std::fflush(d_file.get()) != 0)
            throw std::runtime_error(failure("write"));
    }

private:
    struct closer {
        void operator()(FILE* file) const { std::fclose(file); }
    };

    std::string failure(const char* verb) const
    {
        const char* reason = std::strerror(errno);
        return kernel::text("cannot ", verb, " ", kernel::quoted(d_path), ": ", reason);
    }

    const std::string d_path;
    const std::unique_ptr<FILE, closer> d_file;
};

io_signature::sptr no_streams() { return io_signature::make(0, 0, 0); }

class packet_file_source_impl final : public packet_file_source
{
public:
    packet_file_source_impl(const std::string& path, int64_t user, int64_t packet_bytes)
        : packet_file_source("packet_file_source", no_streams(), no_streams()),
          d_user(kernel::checked_count("user", user, 0, INT32_MAX)),
          d_packet_bytes(kernel::checked_count(
              "packet_bytes", packet_bytes, 1, kernel::max_packet_bytes)),
          d_file(path, "rb")
    {
        message_port_register_out(d_out);
        message_port_register_in(d_wake);
        set_msg_handler(d_wake, [this](const pmt::pmt_t&) { send_file(); });
    }

    // A block without streams gets its thread only to handle messages.
    bool start() override
    {
        _post(d_wake, pmt::PMT_T);
        return true;
    }

    std::string error() const override { return d_error.text(); }

private:
    void send_file()
    {
        try {
            for (;; ++d_number) {
                boost::this_thread::interruption_point();
                const kernel::packet packet{ d_number, d_file.read(d_packet_bytes) };
                if (packet.data.empty())
                    break;
                message_port_pub(d_out, make_pdu(d_user, packet));
            }
        } catch (const std::exception& failure) {
            d_error.keep(*d_logger, failure);
        }
        _post(d_system_port, pmt::cons(d_pmt_done, pmt::from_long(1)));
    }

    const pmt::pmt_t d_out = pmt::mp("out"), d_wake = pmt::mp("wake");
    const size_t d_user, d_packet_bytes;
    packet_file d_file;
    uint64_t d_number = 0;
    kept_error d_error;
};

class packet_file_sink_impl final : public packet_file_sink
{
public:
    packet_file_sink_impl(const std::string& path, int64_t user)
        : packet_file_sink("packet_file_sink", no_streams(), no_streams()),
          d_user(kernel::checked_count("user", user, 0, INT32_MAX)),
          d_file(path, "wb")
    {
        message_port_register_in(pmt::mp("in"));
        set_msg_handler(pmt::mp("in"), [this](const pmt::pmt_t& message) {
            try {
                take(message);
            } catch (const std::exception& failure) {
                if (d_error.text().empty())
                    d_error.keep(*d_logger, failure);
            }
        });
    }

    std::string error() const override { return d_error.text(); }

private:
    void take(const pmt::pmt_t& message)
    {
        const kernel::bytes data = pdu_bytes(message);
        if (pdu_user(message) != d_user)
            return;
        d_file.write(data);
        const int64_t number = pdu_field(message, "number").value_or(d_next_number);
        if (const int64_t expected = std::exchange(d_next_number, number + 1);
            number > expected)
            throw std::runtime_error(
                kernel::text("the file has a gap, since packet ", expected, " was lost"));
    }

    const int64_t d_user;
    packet_file d_file;
    int64_t d_next_number = 0;
    kept_error d_error;
};

} // namespace

packet_file_source::sptr
packet_file_source::make(const std::string& path, int64_t user, int64_t packet_bytes)
{
    return gnuradio::make_block_sptr<packet_file_source_impl>(path, user, packet_bytes);
}

packet_file_sink::sptr packet_file_sink::make(const std::string& path, int64_t user)
{
    return gnuradio::make_block_sptr<packet_file_sink_impl>(path, user);
}

} // namespace gr::cellfree
