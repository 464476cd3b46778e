// Reading a file, and replacing one so that a crash leaves the old or the new.
#pragma once

#include <filesystem>
#include <functional>

#include "bytes.hpp"

namespace sobolstream::detail {

/// The file that a path stands for. A link is followed, and not replaced.
std::filesystem::path target_of(const std::filesystem::path& path);

// The next two throw std::system_error.

Bytes read_file(const std::filesystem::path& path);

/// `write` fills a temporary file in the same folder, which is flushed to the disk and renamed.
void replace_file(const std::filesystem::path& path, const std::function<void(const Sink&)>& write);

/// Removes the temporary files that killed writers of this path have left.
void remove_unfinished(const std::filesystem::path& path);

}  // namespace sobolstream::detail
