#pragma once

#include <tb/setup.hpp>
#include <tb/status.hpp>

namespace tb {

/// Calls `hear` with the sensor's bit whenever one announces that its samples will step.
/// `sensors` is a sensor's name, or a pattern.
inline void on_announcement(Setup& setup, const std::string& sensors,
                            const std::function<void(std::uint64_t)>& hear) {
  setup.subscribe({nullptr, {sensors + ".announced"}, "", TB_READ_OPTIONAL},
                  type_of<Announcement>(),
                  {[hear](const Message& it) { hear(it.channel->sensor_bit); }});
}

}  // namespace tb
