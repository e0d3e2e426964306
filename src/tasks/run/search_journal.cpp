// An entry is a 64-bit count, that many doubles, and a digest of them, their point and the digest before. One
// that a kill has cut short fails its digest, and so do any that are left over from another run.
#include "run/search_journal.hpp"

#include <fcntl.h>

#include "support/digest.hpp"

namespace episweep {
namespace {

Path journal_path(const OutputFile& cube) {
  return cube.path().parent_path() / ("." + cube.path().filename().string() + ".search");
}

std::string as_text(const Numbers& numbers) {
  return {reinterpret_cast<const char*>(numbers.data()), numbers.size() * sizeof(double)};
}

}  // namespace

SearchJournal::SearchJournal(const OutputFile& cube, const std::string& identity)
    : file_(journal_path(cube), O_RDWR | O_CREAT, journal_path(cube).string()),
      last_check_(digest_of(identity)) {
  // The journal reveals as much as the cube does, so it gets the same permissions.
  std::error_code ignored;
  if (const auto status = std::filesystem::status(cube.path(), ignored); exists(status))
    std::filesystem::permissions(journal_path(cube), status.permissions(), ignored);
}

bool SearchJournal::has_entries(const OutputFile& cube) {
  std::error_code missing;
  const std::uintmax_t bytes = std::filesystem::file_size(journal_path(cube), missing);
  return !missing && bytes >= sizeof(std::uint64_t) + digest_of("").size();
}

void SearchJournal::remove(const OutputFile& cube) {
  std::error_code ignored;
  std::filesystem::remove(journal_path(cube), ignored);
}

bool SearchJournal::recall(const Numbers& point, Numbers& found) {
  std::uint64_t count = 0;
  is_recalling_ = is_recalling_ && file_.read_at(place_, &count, sizeof(count)) == sizeof(count) &&
                  count <= (file_.size() - place_) / sizeof(double);
  if (!is_recalling_) return false;
  Numbers numbers(count);
  std::string check(last_check_.size(), ' ');
  const std::uint64_t end = place_ + sizeof(count) + count * sizeof(double);
  file_.read_at(place_ + sizeof(count), numbers.data(), count * sizeof(double));
  file_.read_at(end, check.data(), check.size());
  is_recalling_ = check == digest_of(last_check_ + as_text(point) + as_text(numbers));
  if (!is_recalling_) return false;
  place_ = end + check.size();
  last_check_ = check;
  found = std::move(numbers);
  return true;
}

void SearchJournal::keep(const Numbers& point, const Numbers& found) {
  const std::uint64_t count = found.size();
  last_check_ = digest_of(last_check_ + as_text(point) + as_text(found));
  const std::string entry =
      std::string(reinterpret_cast<const char*>(&count), sizeof(count)) + as_text(found) + last_check_;
  file_.write_at(place_, entry.data(), entry.size());
  place_ += entry.size();
  if (since_saving_.seconds() < 1) return;
  save();
  since_saving_.restart();
}

}  // namespace episweep
