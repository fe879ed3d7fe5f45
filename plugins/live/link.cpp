#include "link.hpp"

#include <linux/sock_diag.h>

#include <boost/asio/io_context.hpp>
#include <boost/asio/ip/udp.hpp>
#include <boost/asio/serial_port.hpp>
#include <optional>
#include <thread>
#include <utility>  // Asio 1.74 needs it first

namespace tb::live {
namespace {

namespace asio = boost::asio;
using asio::ip::udp;
using boost::system::error_code;
using std::chrono::nanoseconds;

class Udp final : public Link {
 public:
  explicit Udp(const Address& address) : calls_(address.kind == Address::Kind::kUdpCall) {
    const udp::endpoint named(asio::ip::make_address(address.place),
                              static_cast<std::uint16_t>(address.number));
    socket_.open(named.protocol());
    socket_.non_blocking(true);
    socket_.set_option(udp::socket::receive_buffer_size(kQueueBytes));
    if (calls_) {
      socket_.connect(named);
      vehicle_ = named;
    } else {
      socket_.bind(named);
    }
  }

  std::string_view receive(nanoseconds patience) override {
    if (const std::string_view bytes = take(); !bytes.empty()) return bytes;
    if (!std::exchange(waiting_, true))
      socket_.async_wait(udp::socket::wait_read, [this](error_code) { waiting_ = false; });
    io_.restart();
    io_.run_one_for(patience);
    return take();
  }

  bool send(std::string_view frame) override {
    error_code error;
    if (vehicle_) socket_.send_to(asio::buffer(frame.data(), frame.size()), *vehicle_, 0, error);
    return !error;
  }

  void answer_sender() override {
    if (!calls_) vehicle_ = sender_;
  }

  std::uint64_t overflowed() override {
    std::array<std::uint32_t, SK_MEMINFO_VARS> counts{};
    socklen_t size = sizeof counts;
    getsockopt(socket_.native_handle(), SOL_SOCKET, SO_MEMINFO, counts.data(), &size);
    return counts[SK_MEMINFO_DROPS];
  }

 private:
  static constexpr int kQueueBytes = 1 << 20;

  std::string_view take() {
    error_code none_yet;
    return {buffer_.data(), socket_.receive_from(asio::buffer(buffer_), sender_, 0, none_yet)};
  }

  asio::io_context io_{1};
  udp::socket socket_{io_};
  bool calls_;
  bool waiting_ = false;
  udp::endpoint sender_;
  std::optional<udp::endpoint> vehicle_;
  std::array<char, 65'536> buffer_{};
};

class Serial final : public Link {
 public:
  explicit Serial(Address address) : address_(std::move(address)) { open(); }

  std::string_view receive(nanoseconds patience) override {
    if (!port_.is_open() && !reopen()) {
      std::this_thread::sleep_for(patience);
      return {};
    }
    if (received_ == 0 && !std::exchange(reading_, true)) {
      port_.async_read_some(asio::buffer(buffer_), [this](error_code error, std::size_t count) {
        reading_ = false;
        received_ = count;
        if (error) close();
      });
    }
    io_.restart();
    if (received_ == 0) io_.run_one_for(patience);
    return {buffer_.data(), std::exchange(received_, 0)};
  }

  bool send(std::string_view frame) override {
    if (!port_.is_open() || queue_.size() + frame.size() > queue_.capacity()) return false;
    queue_ += frame;
    write();
    return true;
  }

 private:
  static constexpr std::size_t kQueueBytes = 2048;

  void open() {
    port_.open(address_.place);
    port_.set_option(asio::serial_port::baud_rate(address_.number));
    port_.set_option(asio::serial_port::flow_control());
    queue_.reserve(kQueueBytes);  // so that it never moves under a write
  }

  void close() {
    error_code ignored;
    port_.close(ignored);
  }

  bool reopen() try {
    io_.restart();
    io_.run();  // what was under way ends as cancelled
    queue_.clear();
    open();
    return true;
  } catch (const boost::system::system_error&) {
    close();
    return false;
  }

  void write() {
    if (queue_.empty() || std::exchange(writing_, true)) return;
    port_.async_write_some(asio::buffer(queue_), [this](error_code error, std::size_t count) {
      writing_ = false;
      queue_.erase(0, count);
      if (error) return close();
      write();
    });
  }

  Address address_;
  std::array<char, 4096> buffer_{};
  std::string queue_;
  asio::io_context io_{1};
  asio::serial_port port_{io_};
  std::size_t received_ = 0;
  bool reading_ = false;
  bool writing_ = false;
};

}  // namespace

std::unique_ptr<Link> Link::open(const Address& address) try {
  if (address.kind == Address::Kind::kSerial) return std::make_unique<Serial>(address);
  return std::make_unique<Udp>(address);
} catch (const boost::system::system_error& error) {
  throw std::runtime_error(error.code().message());
}

}  // namespace tb::live
