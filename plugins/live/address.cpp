#include <arpa/inet.h>

#include <charconv>
#include <stdexcept>

#include "link.hpp"

namespace tb::live {

Address Address::parse(const std::string& text) {
  const auto refuse = [&](const std::string& cause) {
    return std::invalid_argument("'" + text + "': " + cause);
  };
  const std::size_t split = text.find("://");
  const std::string scheme = split == std::string::npos ? "" : text.substr(0, split);
  if (scheme != "udp" && scheme != "udpin" && scheme != "udpout" && scheme != "serial")
    throw refuse("expected udp://HOST:PORT, udpout://HOST:PORT or serial://DEVICE:BAUD");
  const std::size_t colon = text.rfind(':');
  Address address{scheme == "serial"   ? Kind::kSerial
                  : scheme == "udpout" ? Kind::kUdpCall
                                       : Kind::kUdpListen,
                  colon > split ? text.substr(split + 3, colon - split - 3) : ""};
  const auto [end, error] = std::from_chars(&text[colon + 1], &text[text.size()], address.number);
  const bool has_number = error == std::errc() && *end == 0;
  if (address.kind == Kind::kSerial) {
    if (!has_number || address.number == 0 || address.place.empty())
      throw refuse("expected a device and a baud rate, as in serial:///dev/ttyACM0:921600");
    return address;
  }
  if (!has_number || address.number > 65535) throw refuse("it must end in a port, as in :14540");
  std::string& host = address.place;
  if (host.empty() || host == "localhost") host = "127.0.0.1";
  if (host.starts_with('[') && host.ends_with(']')) host = host.substr(1, host.size() - 2);
  in6_addr parsed{};
  if (inet_pton(AF_INET, host.c_str(), &parsed) + inet_pton(AF_INET6, host.c_str(), &parsed) == 0)
    throw refuse("the host must be given by its number, as in 127.0.0.1");
  return address;
}

}  // namespace tb::live
