#include "mesh/deck.h"
#include "base/text.h"
#include <ctype.h>

enum { DEPTH_LIMIT = 20, FILE_LIMIT = 10000, KEYWORD_LIMIT = 4096 };

bool NextField(const char **rest, Word *field)
{
  const char *at = *rest + strspn(*rest, " \t");
  size_t length = 0;

  *field->text = 0;
  if (!*at) return false;
  for (bool quoted = false; *at && (quoted || *at != ','); at++) {
    quoted ^= *at == '"';
    if (*at != '"' && length + 1 < sizeof field->text) field->text[length++] = *at;
  }
  while (length && (field->text[length - 1] == ' ' || field->text[length - 1] == '\t')) length--;
  field->text[length] = 0;
  *rest = at + (*at == ',');
  return true;
}

// What follows `name` at the start of `text`; NULL if that is not there.
static const char *After(const char *text, const char *name)
{
  for (;; text++, name++) {
    text += strspn(text, " \t");
    if (!*name) return text;
    if (toupper((unsigned char)*text) != *name) return NULL;
  }
}

bool KeywordIs(const Line *line, const char *name)
{
  const char *rest = *line->text == '*' ? After(line->text + 1, name) : NULL;

  return rest && (!*rest || *rest == ',');
}

bool KeywordOption(const Line *line, const char *name, Word *value)
{
  Word field;

  *value->text = 0;
  for (const char *rest = line->text; NextField(&rest, &field);) {
    const char *after = After(field.text, name);

    if (!after || (*after && *after != '=')) continue;
    after += *after == '=';
    (void)snprintf(value->text, sizeof value->text, "%s", after + strspn(after, " \t"));
    return true;
  }
  return false;
}

static PetscErrorCode AddFile(Deck *deck, FileText text, const char *path, int depth);

// A name is relative to the file that has it, or else to the first file, which is where the solvers would run.
static PetscErrorCode Include(Deck *deck, const Line *line, Word name, int depth)
{
  const char *bases[] = {line->origin.file, deck->path}, *kept;
  bool exists = false;
  FileText text;
  Path path;

  InputCheck(depth < DEPTH_LIMIT, line->origin, "files include each other deeper than the limit of %d; is it a cycle?",
             DEPTH_LIMIT);
  InputCheck(++deck->files <= FILE_LIMIT, line->origin, "the deck passes the limit of %d files", FILE_LIMIT);
  for (char *slash; (slash = strchr(name.text, '\\'));) *slash = '/';
  for (int i = 0; i < LENGTH(bases) && !exists; i++) {
    path = PathBeside(bases[i], name.text);
    PetscCall(FileExists(PETSC_COMM_SELF, path.text, &exists));
  }
  InputCheck(!exists || IsRegularFile(path.text), line->origin, "'%s' is not a plain file", path.text);
  PetscCall(PoolCopyText(&deck->pool, path.text, strlen(path.text), &kept));
  PetscCall(FileRead(kept, line->origin, "included file", MESH_SIZE_LIMIT - deck->bytes, &text));
  return AddFile(deck, text, kept, depth + 1);
}

// A keyword that ends in a comma goes on in the next line.
static PetscErrorCode JoinKeyword(Deck *deck, char **rest, Line *line, int *number)
{
  while (line->text[strlen(line->text) - 1] == ',' && *rest && isalpha((unsigned char)(*rest)[strspn(*rest, " \t")])) {
    const char *more = Trim(CutLine(rest));
    const size_t size = strlen(line->text) + strlen(more) + 1;
    char *joined;

    InputCheck(size <= KEYWORD_LIMIT, line->origin, "the keyword is longer than the limit of %d characters",
               KEYWORD_LIMIT);
    PetscCall(PoolAllocate(&deck->pool, size, &joined));
    (void)snprintf(joined, size, "%s%s", line->text, more);
    line->text = joined;
    ++*number;
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode AddFile(Deck *deck, FileText text, const char *path, int depth)
{
  int number = 0;

  PetscCall(TextNormalize(&text));
  PetscCall(ArrayPush(&deck->pool, text.bytes));
  deck->bytes = PetscMin(deck->bytes + text.size, MESH_SIZE_LIMIT);
  InputCheck(strlen(text.bytes) == text.size, ((Origin){path, 0}), "this is not a text file");
  for (char *rest = text.bytes; rest && number < INT_MAX - KEYWORD_LIMIT;) {
    Line line = {Trim(CutLine(&rest)), {path, ++number}};
    Word input;

    if (!*line.text || !strncmp(line.text, "**", 2)) continue;
    if (*line.text == '*') PetscCall(JoinKeyword(deck, &rest, &line, &number));
    if (!KeywordIs(&line, "INCLUDE")) PetscCall(ArrayPush(&deck->lines, line));
    if (!KeywordIs(&line, "INCLUDE") && !KeywordIs(&line, "NODE") && !KeywordIs(&line, "ELEMENT")) continue;
    if (KeywordOption(&line, "INPUT", &input)) PetscCall(Include(deck, &line, input, depth));
    else InputCheck(!KeywordIs(&line, "INCLUDE"), line.origin, "*INCLUDE needs INPUT=");
  }
  return PETSC_SUCCESS;
}

PetscErrorCode DeckRead(FileText text, const char *path, Deck *deck)
{
  deck->path = path;
  return AddFile(deck, text, path, 0);
}

PetscErrorCode DeckDestroy(Deck *deck)
{
  PetscCall(ArrayFree(&deck->lines));
  return PoolFree(&deck->pool);
}
