#include "csv/csv_file.hpp"
#include "export/export.hpp"
#include "support/helpers.hpp"

namespace episweep::test {
namespace {

CsvFile csv(const std::string& text, const CsvOptions& options = {}) {
  return {text, "f.csv", {"region", "income", "rate", "date"}, options};
}

List column(const std::string& text, const std::string& name, const CsvOptions& options = {}) {
  const CsvFile file = csv(text, options);
  return file.numbers(file.require(name));
}

std::string widened(std::string_view latin1, bool big_endian) {
  std::string bytes;
  for (const char letter : latin1)
    bytes += big_endian ? std::string{'\0', letter} : std::string{letter, '\0'};
  return bytes;
}

TEST(Csv, ReadsTheSameTableHoweverItIsSaved) {
  const std::string latin = "region,income,rate\nCear\xE1,1889.5,0.007\nRio,12000,-0.25\n";
  const Names spellings{"region,income,rate\nCeará,1889.5,0.007\nRio,12000,-0.25\n",
                        "\xEF\xBB\xBFregion,income,rate\r\nCeará,1889.5,0.007\r\nRio,12000,-0.25",
                        "region,income,rate\rCeará,1889.5,0.007\rRio,12000,-0.25\r",
                        latin,
                        "\xFF\xFE" + widened(latin, false),
                        "\xFE\xFF" + widened(latin, true),
                        widened(latin, false),
                        "region;income;rate\nCeará;1.889,5;0,007\nRio;12.000;-0,25\n",
                        "region\tincome\trate\nCeará\t1 889,50\t0,7%\nRio\t12\u00A0000\t\u221225 %\n",
                        "region,income,rate\n\"Ceará\",\"R$ 1,889.50\",7e-3\nRio,\"12,000\",(0.25)\n",
                        ("Table 1; incomes, by region\n\nsep=;\n Region ; INCOME (R$) ;Rate (%);\n;;;\n"
                         " Ceará ; 1889,5 ; 0,7 ;\n\nRio;12000;-25;\n;;;\n"),
                        ",region,income,rate\n0,Ceará,1889.5,0.007\n1,Rio,12000,-0.25\n"};
  for (const std::string& text : spellings) {
    SCOPED_TRACE(text);
    EXPECT_THAT(column(text, "income"), ::testing::ElementsAre(1889.5, 12000));
    EXPECT_THAT(column(text, "rate"), ::testing::ElementsAre(0.007, -0.25));
    Names regions;
    csv(text).for_each_cell(csv(text).require("region"),
                            [&](std::size_t /*row*/, const std::string& cell) { regions.push_back(cell); });
    EXPECT_THAT(regions, ::testing::ElementsAre("Ceará", "Rio"));
  }
}

TEST(Csv, SettlesAnAmbiguousNumberByEvidenceOrAsks) {
  EXPECT_THAT(column("income;rate\n1.889;0,5\n", "income"), ::testing::ElementsAre(1889));
  EXPECT_THAT(column("income;rate\n1.889;0.5\n", "income"), ::testing::ElementsAre(1.889));
  EXPECT_THAT(column("income\n1,889\n0,5\n", "income"), ::testing::ElementsAre(1.889, 0.5));
  EXPECT_THAT(column("income,rate\n1.889,2\n", "income"), ::testing::ElementsAre(1.889));
  EXPECT_THAT(column("income;rate\n1.889;2\n", "income", {','}), ::testing::ElementsAre(1889));
  EXPECT_THAT(refusal_of([] { column("income;rate\n838;1\n1.889;2\n", "income"); }),
              ::testing::AllOf(HasSubstr("f.csv:3, column 'income': '1.889' could be 1.889 or 1889"),
                               HasSubstr("decimal = \",\"")));
}

TEST(Csv, NamesTheLineOfWhatItRefuses) {
  const std::vector<std::pair<std::string, std::string>> cases{
      {"income,rate\n1,2\n3,0,5\n", "f.csv:3: '5' is under no column name"},
      {"income,rate\n1,abc\n", "f.csv:2, column 'rate': 'abc' is not a number"},
      {"income,rate\n\n1,\n", "f.csv:3, column 'rate': the cell is empty"},
      {"income,rate\n1,nan\n", "'nan' is not a number"},
      {"income,rate\n1,1e999\n", "is not a number"},
      {"income;rate\n1;1.23.4\n", "is not a number"},
      {"income,rate\n1,\"2\n", "f.csv:2: a quote opens"},
      {"rate,Rate\n1,2\n", "two columns"},
      {"income,rate\n", "no rows"},
      {"", "empty"},
      {"region,rate\nCeará,1\nS\xE3o Paulo,2\n", "f.csv:3: the file is UTF-8 but for"},
      {"income\n1\n", "no column 'rate'"},
      {"PK\x03\x04....", "workbook"}};
  for (const auto& [text, message] : cases)
    EXPECT_THAT(refusal_of([&, &text = text] { column(text, "rate"); }), HasSubstr(message));
}

TEST(Csv, IgnoresAColumnOfNotesButNoOtherUnknownOne) {
  EXPECT_NO_THROW(csv("rate,Remarks\n1,a guess\n").refuse_unexpected_columns());
  EXPECT_THAT(refusal_of([] { csv("rate,incme\n1,2\n").refuse_unexpected_columns(); }),
              HasSubstr("Did you mean 'income'?"));
}

TEST(Csv, ReadsDatesAndAsksWhenTheOrderIsUnclear) {
  const auto dates = [](const std::string& cells, const CsvOptions& options = {}) {
    return csv("date\n" + cells, options).dates(0);
  };
  const std::vector<int> march_5_and_25{18326, 18346};
  for (const char* cells :
       {"2020-03-05\n2020-03-25", "05/03/2020\n25/03/2020", "5.3.20\n25.3.20", "3/5/2020\n3/25/2020",
        "2020-03-05 00:00:00\n2020-03-25T12:00:00Z", "5 Mar 2020\n25-mar-20", "05mar2020\n25mar2020",
        "5mar2020\n25MAR20", "05mar2020 00:00:00\n25mar2020 23:59:59.999",
        "05MAR2020:00:00:00\n25MAR2020:12:30:00", "March 5th, 2020\n25th of March 2020",
        "20200305\n2020mar25"}) {
    EXPECT_EQ(dates(cells), march_5_and_25) << cells;
  }
  EXPECT_THAT(refusal_of([&] { dates("05/03/2020\n06/03/2020"); }), HasSubstr("dates = \"day-first\""));
  EXPECT_THAT(dates("05/03/2020", {{}, true}), ::testing::ElementsAre(18326));
  EXPECT_THAT(refusal_of([&] { dates("2020-02-30"); }), HasSubstr("f.csv:2"));
  EXPECT_THAT(refusal_of([&] { dates("43898"); }), HasSubstr("count of days"));
}

TEST(Csv, SaysWhatToDoWithAWeekOrAMonthInPlaceOfADate) {
  for (const auto& [cell, advice] : {std::pair("2020w10", "dofw("), std::pair("2020-W10", "whole week"),
                                     std::pair("2020m3", "dofm("), std::pair("2020q1", "whole quarter")}) {
    const CsvFile file = csv(std::string("date\n") + cell);
    EXPECT_THAT(refusal_of([&] { file.dates(0); }), HasSubstr(advice));
    EXPECT_THAT(refusal_of([&] { file.numbers(0); }), HasSubstr(advice));
  }
}

TEST(Export, KeepsFormulasAsText) {
  EXPECT_EQ(csv_text("=1+1"), "'=1+1");
  EXPECT_EQ(csv_text("@SUM(A1,A2)"), "\"'@SUM(A1,A2)\"");
  EXPECT_EQ(csv_text(" -2"), "' -2");
  EXPECT_EQ(csv_text("a \"b\""), "\"a \"\"b\"\"\"");
  EXPECT_EQ(csv_text("RJ-published"), "RJ-published");
}

}  // namespace
}  // namespace episweep::test
