#include "case/csv.h"
#include "base/text.h"
#include <ctype.h>

typedef struct {
  const char *cells[2];
  Origin origin;
} Pair;

typedef struct {
  const char *path;
  CsvChoices choices;
  char separator; // a space stands for any run of them
  PetscInt width; // of the first row of numbers
  Array(char *) cells;
  Array(Pair) pairs;
} Reader;

static bool StartsLikeNumber(const char *text)
{
  text += MinusLength(text) + (*text == '+');
  return isdigit((unsigned char)text[*text == '.' || *text == ',']);
}

static bool LooksLikeNumber(const char *cell)
{
  if (!StartsLikeNumber(cell)) return false;
  for (; *cell; cell += PetscMax(1, MinusLength(cell)))
    if (!strchr("0123456789.,eEdD+", *cell) && !MinusLength(cell)) return false;
  return true;
}

// From one line of numbers. In "1,5 2,5" the spaces separate, and in "1.5, 2.5" the comma does.
static char SeparatorOf(const char *line)
{
  const size_t length = strcspn(line, "\n");
  bool quoted = false, comma = false, gap = false;

  if (memchr(line, ';', length)) return ';';
  for (size_t i = 0, spaces = 0; i < length; i++) {
    quoted ^= line[i] == '"';
    comma |= !quoted && line[i] == ',';
    gap |= !quoted && spaces && spaces < i && !strchr(", \t", line[i]) && line[i - spaces - 1] != ',';
    spaces = line[i] == ' ' || line[i] == '\t' ? spaces + 1 : 0;
  }
  return comma && !gap ? ',' : memchr(line, '\t', length) ? '\t' : ' ';
}

// From the last line that starts with a number; or, where rows start with labels, that has one.
static char FindSeparator(const char *text)
{
  const char *starting = NULL, *having = "";

  for (const char *line = text; *line; line += strcspn(line, "\n"), line += *line == '\n') {
    if (StartsLikeNumber(line + strspn(line, " \t,;\""))) starting = line;
    if (*line != '#' && isdigit((unsigned char)line[strcspn(line, "0123456789\n")])) having = line;
  }
  return SeparatorOf(starting ? starting : having);
}

// As in 1 200, with any kind of space.
static void CloseThousands(char *cell)
{
  char *to = cell;

  if (!StartsLikeNumber(cell)) return;
  for (const char *at = cell; *at;) {
    if (SpaceLength(at) && isdigit((unsigned char)at[-1]) && strspn(at + SpaceLength(at), "0123456789") == 3)
      at += SpaceLength(at);
    *to++ = *at++;
  }
  *to = 0;
}

// Empty cells at both ends are dropped.
static PetscErrorCode Split(Reader *r, char *line)
{
  r->cells.count = 0;
  for (bool more = true; more; line++) {
    char *cell = line;

    for (bool quoted = false; *line && (quoted || *line != r->separator); line++) {
      quoted ^= *line == '"';
      if (*line == '"') *line = ' ';
    }
    more = *line;
    *line = 0;
    cell = Trim(cell);
    if (r->separator == ';' || r->separator == '\t' || !strchr(cell, ' ')) CloseThousands(cell);
    if (*cell || (r->cells.count && r->separator != ' ')) PetscCall(ArrayPush(&r->cells, cell));
  }
  while (r->cells.count && !**ArrayLast(&r->cells)) r->cells.count--;
  return PETSC_SUCCESS;
}

// A slip in the first row of numbers must not pass for a header.
static bool IsHeading(const Reader *r)
{
  bool any_number = false;

  ArrayEach (cell, &r->cells) any_number |= LooksLikeNumber(*cell);
  if (r->choices.columns[0] > 1) // the columns before may hold dates or labels
    return r->choices.columns[0] > r->cells.count || !LooksLikeNumber(r->cells.items[r->choices.columns[0] - 1]);
  return !any_number || !StartsLikeNumber(r->cells.items[0]);
}

static PetscErrorCode ReadLine(Reader *r, char *line, Origin origin)
{
  const int *columns = r->choices.columns[0] ? r->choices.columns : (const int[]){1, 2};

  if (line[strspn(line, " \t")] == '#') return PETSC_SUCCESS;
  PetscCall(Split(r, line));
  if (!r->cells.count || (!r->pairs.count && IsHeading(r))) return PETSC_SUCCESS;
  r->width = r->pairs.count ? r->width : r->cells.count;
  InputCheck(r->cells.count >= PetscMax(columns[0], columns[1]), origin,
             "'%.40s' has %d column%s, and the table needs %d", r->cells.items[0], (int)r->cells.count,
             r->cells.count == 1 ? "" : "s", PetscMax(columns[0], columns[1]));
  InputCheck(r->cells.count == 2 || r->choices.columns[0], origin,
             "this row has %d columns; pick two, as in 'columns: [1, 2]'%s", (int)r->cells.count,
             r->separator == ','
                 ? ". If the commas are also decimal commas, the file is ambiguous: save it with semicolons"
                 : "");
  InputCheck(r->cells.count == r->width || r->separator == ';' || r->separator == '\t', origin,
             "this row has %d columns, and the first has %d", (int)r->cells.count, (int)r->width);
  return ArrayPush(&r->pairs, (Pair){{r->cells.items[columns[0] - 1], r->cells.items[columns[1] - 1]}, origin});
}

// As in 12,345 or 1.234.567,8
static bool MayGroupThousands(const char *cell, char mark)
{
  size_t digits;

  cell += MinusLength(cell) + (*cell == '+');
  digits = strspn(cell, "0123456789");
  if (*cell == '0' || digits < 1 || digits > 3) return false;
  for (cell += digits; *cell == mark; cell += 4)
    if (strspn(cell + 1, "0123456789") != 3) return false;
  return !strchr(cell, mark) && (!*cell || *cell == '.' || *cell == ',');
}

// A mark is taken for the decimal one if it is usual with this separator, or if some number leaves no doubt.
static PetscErrorCode FindDecimalMark(Reader *r)
{
  const Pair *seen[2] = {NULL, NULL};
  bool certain[2] = {false, false};

  ArrayEach (pair, &r->pairs) {
    for (int k = 0; k < 4; k++) {
      if (!strchr(pair->cells[k / 2], ".,"[k % 2])) continue;
      seen[k % 2] = seen[k % 2] ? seen[k % 2] : pair;
      certain[k % 2] |= !MayGroupThousands(pair->cells[k / 2], ".,"[k % 2]);
    }
  }
  InputCheck(!seen[0] || !seen[1], seen[1]->origin,
             "the numbers have both points and commas; say which is the decimal mark with 'decimal: point' or "
             "'decimal: comma'");
  r->choices.decimal = seen[1] ? ',' : '.';
  for (int comma = 0; comma < 2; comma++)
    InputCheck(!seen[comma] || certain[comma] || comma == (r->separator == ';'), seen[comma]->origin,
               "the %s in these numbers may be the decimal mark or may group thousands; add 'decimal: point' or "
               "'decimal: comma'",
               comma ? "comma" : "point");
  return PETSC_SUCCESS;
}

static PetscErrorCode ReadNumber(const Reader *r, const char *cell, Origin origin, PetscReal *value)
{
  const char grouping = r->choices.decimal == '.' ? ',' : '.';
  char plain[128];
  size_t length = 0;

  for (const char *c = cell; *c && length + 1 < sizeof plain; c++)
    if (*c != grouping) plain[length++] = *c == r->choices.decimal ? '.' : *c;
  plain[length] = 0;
  InputCheck(strlen(cell) < sizeof plain && (!strchr(cell, grouping) || MayGroupThousands(cell, grouping)) &&
                 IsNumber(plain, value),
             origin, "'%.40s' is not a number", cell);
  return PETSC_SUCCESS;
}

static PetscErrorCode Parse(Reader *r, char *text, TableRows *rows)
{
  Origin origin = {r->path, 1};

  for (char *line; (line = CutLine(&text)); origin.line++) PetscCall(ReadLine(r, line, origin));
  InputCheck(r->pairs.count, ((Origin){r->path, 0}), "the table has no rows of numbers; it must be text, such as CSV");
  if (!r->choices.decimal) PetscCall(FindDecimalMark(r));
  ArrayEach (pair, &r->pairs) {
    TableRow row = {.origin = pair->origin};

    PetscCall(ReadNumber(r, pair->cells[0], pair->origin, &row.knot.x));
    PetscCall(ReadNumber(r, pair->cells[1], pair->origin, &row.knot.y));
    PetscCall(ArrayPush(rows, row));
  }
  return PETSC_SUCCESS;
}

PetscErrorCode CsvParse(char *text, const char *path, CsvChoices choices, TableRows *rows)
{
  Reader r = {.path = path, .choices = choices, .separator = FindSeparator(text)};
  const PetscErrorCode code = Parse(&r, text, rows);

  PetscCall(ArrayFree(&r.cells));
  PetscCall(ArrayFree(&r.pairs));
  return code;
}
