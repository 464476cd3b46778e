// One writer at a time for each saved study, by the same lock and rules as in Python.
#pragma once

#include <cstdint>
#include <filesystem>
#include <functional>
#include <map>
#include <set>

#include "bytes.hpp"

namespace sobolstream::detail {

/// Remembers the files that one study has read or written, so that it never undoes another's work.
class SoleWriter {
 public:
  void note_read(const std::filesystem::path& path, const Bytes& contents);

  /// As `replace_file`, but it refuses if another writer holds the file or has changed it. A study
  /// that `is_new` may replace an old file, but not one that was made after itself.
  void replace(const std::filesystem::path& path, bool is_new,
               const std::function<void(const Sink&)>& write);

 private:
  std::map<std::filesystem::path, std::uint64_t> digests_;
  std::set<std::filesystem::path> tidied_;
  std::filesystem::file_time_type made_ = std::filesystem::file_time_type::clock::now();
};

}  // namespace sobolstream::detail
