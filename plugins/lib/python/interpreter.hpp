#pragma once

namespace tb::python {

/// Starts Python if this process has none, with the active virtual environment's packages ahead of
/// the system's, and imports the `truebearing` package that was installed with this plugin. The
/// interpreter is never shut down, since numpy cannot be loaded twice. Throws with the cause.
void start_interpreter();

}  // namespace tb::python
