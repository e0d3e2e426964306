// Writes the plainest Apache Parquet: one uncompressed page for each column of a group of rows. Its libraries
// would be many times the size of this program. The numbers here are those of the format's parquet.thrift.
#include <bit>
#include <cmath>

#include "export/export.hpp"
#include "support/version.hpp"

namespace episweep {
namespace {

static_assert(std::endian::native == std::endian::little);

void put_varint(std::string& bytes, std::uint64_t value) {
  for (; value >= 0x80; value >>= 7U) bytes += static_cast<char>(value | 0x80U);
  bytes += static_cast<char>(value);
}

template <class T>
void put_plain(std::string& bytes, T value) {
  bytes.append(reinterpret_cast<const char*>(&value), sizeof(value));
}

// A structure in Thrift's compact protocol. Its fields come in rising order, and no number is negative.
class Thrift {
 public:
  enum Kind : int { int32 = 5, int64 = 6, binary = 8, list = 9, structure = 12 };

  static std::string number(std::uint64_t value) {
    std::string bytes;
    put_varint(bytes, 2 * value);
    return bytes;
  }
  static std::string text(std::string_view value) {
    std::string bytes;
    put_varint(bytes, value.size());
    return bytes.append(value);
  }

  Thrift& add(int field, Kind kind, const std::string& value) {
    bytes_ += static_cast<char>((field - last_field_) << 4 | kind);
    last_field_ = field;
    bytes_ += value;
    return *this;
  }
  Thrift& add_int32(int field, std::uint64_t value) { return add(field, int32, number(value)); }
  Thrift& add_int64(int field, std::uint64_t value) { return add(field, int64, number(value)); }
  Thrift& add_list(int field, Kind kind, const Names& items) {
    constexpr std::size_t most_in_header = 15;
    std::string bytes(1, static_cast<char>(std::min(items.size(), most_in_header) << 4U | kind));
    if (items.size() >= most_in_header) put_varint(bytes, items.size());
    return add(field, list, bytes + join(items, ""));
  }
  std::string end() const { return bytes_ + '\0'; }

 private:
  std::string bytes_;
  int last_field_ = 0;
};

enum ParquetType : int { whole_type = 2, float_type = 4, double_type = 5, text_type = 6 };
enum ParquetEncoding : int { plain_encoding = 0, run_encoding = 3 };

ParquetType parquet_type(const Table::Column& column) {
  if (column.text) return text_type;
  return column.is_whole ? whole_type : (column.storage == Storage::float32 ? float_type : double_type);
}

// A page is a header, the run-length code of which values are present, and then those values.
std::string page_of(const Table::Column& column, const std::vector<double>& values) {
  std::string runs;
  for (std::size_t first = 0, end = 0; first < values.size(); first = end) {
    while (end < values.size() && std::isnan(values[end]) == std::isnan(values[first])) ++end;
    put_varint(runs, 2 * (end - first));
    runs += static_cast<char>(std::isnan(values[first]) ? 0 : 1);
  }
  std::string page;
  put_plain(page, static_cast<std::uint32_t>(runs.size()));
  page += runs;
  const ParquetType type = parquet_type(column);
  for (const double value : values) {
    if (std::isnan(value)) continue;
    if (type == text_type) {
      const std::string text = column.text(value);
      put_plain(page, static_cast<std::uint32_t>(text.size()));
      page += text;
    }
    if (type == whole_type) put_plain(page, static_cast<std::int64_t>(value));
    if (type == float_type) put_plain(page, static_cast<float>(value));
    if (type == double_type) put_plain(page, value);
  }
  const std::string details = Thrift()
                                  .add_int32(1, values.size())
                                  .add_int32(2, plain_encoding)
                                  .add_int32(3, run_encoding)
                                  .add_int32(4, run_encoding)
                                  .end();
  return Thrift()
             .add_int32(1, 0)
             .add_int32(2, page.size())
             .add_int32(3, page.size())
             .add(5, Thrift::structure, details)
             .end() +
         page;
}

class ParquetWriter {
 public:
  ParquetWriter(const Table& table, const Write& write)
      : table_(table), write_(write), held_(table.columns.size()) {
    put("PAR1");
  }

  void add(const Table::Block& block) {
    constexpr std::size_t cells_in_a_group = 1U << 22U;
    for (std::size_t column = 0; column < held_.size(); ++column)
      held_[column].insert(held_[column].end(), block.columns[column].begin(), block.columns[column].end());
    if (held_[0].size() * held_.size() >= cells_in_a_group) write_group();
  }

  // Returns how many rows it has.
  std::uint64_t finish() {
    if (!held_[0].empty()) write_group();
    Names schema{Thrift().add(4, Thrift::binary, Thrift::text("schema")).add_int32(5, held_.size()).end()};
    for (const Table::Column& column : table_.columns) {
      constexpr int optional = 1;
      constexpr int utf8 = 0;
      Thrift element;
      element.add_int32(1, parquet_type(column))
          .add_int32(3, optional)
          .add(4, Thrift::binary, Thrift::text(column.name));
      schema.push_back((column.text ? element.add_int32(6, utf8) : element).end());
    }
    std::string footer = Thrift()
                             .add_int32(1, 1)
                             .add_list(2, Thrift::structure, schema)
                             .add_int64(3, rows_)
                             .add_list(4, Thrift::structure, groups_)
                             .add(6, Thrift::binary, Thrift::text("episweep version " + version()))
                             .end();
    put_plain(footer, static_cast<std::uint32_t>(footer.size()));
    put(footer + "PAR1");
    return rows_;
  }

 private:
  void put(std::string_view bytes) {
    write_(bytes);
    size_ += bytes.size();
  }

  void write_group() {
    constexpr int uncompressed = 0;
    const std::uint64_t rows = held_[0].size();
    const std::uint64_t start = size_;
    Names chunks;
    for (std::size_t index = 0; index < held_.size(); ++index) {
      const Table::Column& column = table_.columns[index];
      const std::string page = page_of(column, held_[index]);
      const std::string details =
          Thrift()
              .add_int32(1, parquet_type(column))
              .add_list(2, Thrift::int32, {Thrift::number(plain_encoding), Thrift::number(run_encoding)})
              .add_list(3, Thrift::binary, {Thrift::text(column.name)})
              .add_int32(4, uncompressed)
              .add_int64(5, rows)
              .add_int64(6, page.size())
              .add_int64(7, page.size())
              .add_int64(9, size_)
              .end();
      chunks.push_back(Thrift().add_int64(2, size_).add(3, Thrift::structure, details).end());
      put(page);
      held_[index].clear();
    }
    groups_.push_back(
        Thrift().add_list(1, Thrift::structure, chunks).add_int64(2, size_ - start).add_int64(3, rows).end());
    rows_ += rows;
  }

  const Table& table_;
  const Write& write_;
  std::vector<std::vector<double>> held_;
  Names groups_;
  std::uint64_t size_ = 0;
  std::uint64_t rows_ = 0;
};

}  // namespace

std::uint64_t export_parquet(const Table& table, const Write& write) {
  ParquetWriter writer(table, write);
  table.for_each_block([&](const Table::Block& block) { writer.add(block); });
  return writer.finish();
}

}  // namespace episweep
