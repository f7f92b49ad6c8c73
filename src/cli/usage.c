/* The lists of our options, and the text of --help and --version. */
#include "cli/cli.h"

/* Those of the executable and of the FracMG object, by what they take. */
const char *const numberOptions[] = {
  "-frac_s",         "-frac_powers",    "-frac_weights",    "-frac_noise",       "-frac_samples", "-frac_time",   "-frac_eigs",
  "-frac_cells",     "-frac_lower",     "-frac_upper",      "-frac_refine",      "-frac_order",   "-frac_layers", "-frac_tolerance",
  "-frac_max_nodes", "-frac_axis_rtol", "-frac_axis_cells", "-frac_axis_height", "-frac_probe",   NULL,
};

static const char *const expressionOptions[] = {
  "-frac_initial",      "-frac_exact",        "-frac_domain",       "-frac_boundary_value", "-frac_f",
  "-frac_reaction",     "-frac_potential",    "-frac_robin",        "-frac_flux",           "-frac_diffusion",
  "-frac_diffusion_xx", "-frac_diffusion_xy", "-frac_diffusion_xz", "-frac_diffusion_yx",   "-frac_diffusion_yy",
  "-frac_diffusion_yz", "-frac_diffusion_zx", "-frac_diffusion_zy", "-frac_diffusion_zz",   NULL,
};

static const char *const otherOptions[] = {
  "-frac_initial_file", "-frac_mesh",   "-frac_mesh_periodic",  "-frac_estimate",      "-frac_domain_bc",
  "-frac_remove_mean",  "-frac_f_file", "-frac_diffusion_file", "-frac_reaction_file", "-frac_potential_file",
  "-frac_bc",           "-frac_axis",   "-frac_assemble",       "-frac_kernels",       "-frac_output",
  "-frac_report",       NULL,
};

const char usageIntroduction[] = "fracmg solves (L^s + V) u = f, where L^s is the spectral power of L = -div(a grad) + c.\n"
                                 "Example: fracmg -frac_s 0.3 -frac_cells 128,128 -frac_f \"sin(pi*x)\" -frac_output u.vts\n\n";

static const char overview[] =
  "The problem\n"
  "  -frac_s 0.5                the power, above 0; or a sum, as -frac_powers 0.3,0.8 -frac_weights 1,2\n"
  "  -frac_cells 64,64          a box's cells per direction; -frac_lower and -frac_upper are corners\n"
  "  -frac_mesh FILE            a Gmsh mesh in place of the box; -frac_refine N halves its edges,\n"
  "                             and -frac_mesh_periodic joins the nodes that it links\n"
  "  -frac_domain EXPR          keep where EXPR > 0; -frac_domain_bc neumann insulates the edge\n"
  "  -frac_f EXPR               f, 1 by default; -frac_remove_mean projects it onto L's range\n"
  "  -frac_diffusion EXPR       a, 1 by default; -frac_diffusion_xx, _xy, ... give a tensor\n"
  "  -frac_reaction EXPR        c, 0 by default; likewise -frac_potential for V\n"
  "  -frac_f_file FILE          f per node or per cell, as .npy, CSV or a PETSc binary Vec; likewise\n"
  "                             -frac_diffusion_file, -frac_reaction_file and -frac_potential_file\n"
  "  -frac_bc dirichlet         or neumann, robin or periodic: one, or one per side of a box;\n"
  "                             on a mesh also by group, as in wall:dirichlet,7:robin,neumann\n"
  "  -frac_flux EXPR            g in a du/dn + b u = g, 0 by default; -frac_robin is b, 1 by default\n"
  "  -frac_boundary_value EXPR  u on the Dirichlet sides, 0 by default\n"
  "Other jobs\n"
  "  -frac_noise SEED           f is white noise; -frac_samples N draws several\n"
  "  -frac_time T,...           solve u' + (L^s + V) u = f from -frac_initial EXPR, or\n"
  "                             -frac_initial_file FILE; f is 0 by default\n"
  "  -frac_eigs N               find the N lowest eigenpairs of L^s + V\n"
  "The accuracy and the solver\n"
  "  -frac_tolerance T          refine until u's relative L2 error is below T, within -frac_max_nodes\n"
  "  -frac_estimate             estimate that error\n"
  "  -frac_order 1              the elements' order; -frac_layers N adds thin cells at a box's sides\n"
  "  -frac_axis_rtol 1e-6       the relative error of the fitted axis, and of any job on a given mesh\n"
  "  -frac_axis fitted          or graded, modified or uniform: the extended direction, which then\n"
  "                             takes -frac_axis_cells N and -frac_axis_height H\n"
  "  -frac_assemble             give the KSP an AIJ matrix, so that any PC can be tried\n"
  "  -frac_kernels auto         or avx512, avx2 or portable: the instruction set\n"
  "Results\n"
  "  -frac_output FILE          write u as .vts, .vtr, .vtu, .vtk, .csv, .npy or .bin\n"
  "  -frac_probe \"X,Y;X,Y\"      report u at these points; -frac_exact EXPR reports its errors\n"
  "  -frac_report FILE          write the summary as JSON\n"
  "\n"
  "An EXPR is a formula in x, y, z, s, pi and tag, in quotes, or a list by group such as steel:50,1.\n"
  "A number may be a formula too, as 2*pi is.\n"
  "PETSc's options, such as -ksp_rtol, also apply; -help lists them. --version prints the version.\n";

static const char *FindIn(const char *const list[], const char name[])
{
  while (*list && strcasecmp(name, *list) != 0) list++;
  return *list;
}

PetscBool OptionTakesFormula(const char name[])
{
  return (PetscBool)(FindIn(numberOptions, name) || FindIn(expressionOptions, name));
}

const char *OptionFind(const char name[])
{
  const char *found = FindIn(numberOptions, name);

  if (!found) found = FindIn(expressionOptions, name);
  return found ? found : FindIn(otherOptions, name);
}

/* The fewest insertions, deletions and substitutions that make a word a part of a text, by Sellers' algorithm. */
static size_t CountEdits(const char word[], const char text[])
{
  size_t       edits[64]; /* for each start of the word, up to the present place in the text */
  const size_t n     = PetscMin(strlen(word), PETSC_STATIC_ARRAY_LENGTH(edits) - 1);
  size_t       least = n;

  for (size_t i = 0; i <= n; i++) edits[i] = i;
  for (; *text; text++) {
    for (size_t i = 1, diagonal = 0; i <= n; i++) {
      const size_t substituted = diagonal + (word[i - 1] != *text);

      diagonal = edits[i];
      edits[i] = PetscMin(substituted, 1 + PetscMin(edits[i], edits[i - 1]));
    }
    least = PetscMin(least, edits[n]);
  }
  return least;
}

/* Up to one letter in four may be wrong. Of equally near options, the shortest is taken. */
const char *OptionGuess(const char name[])
{
  const char *const *const lists[] = {numberOptions, expressionOptions, otherOptions};
  const char              *best    = NULL;
  size_t                   least   = strlen(name) / 4;

  for (size_t l = 0; l < PETSC_STATIC_ARRAY_LENGTH(lists) && strlen(name) > 2; l++)
    for (const char *const *option = lists[l]; *option; option++) {
      const size_t edits = CountEdits(name, *option + strlen("-frac_"));

      if (edits > least || (best && edits == least && strlen(*option) >= strlen(best))) continue;
      best  = *option;
      least = edits;
    }
  return best;
}

static PetscBool HasArgument(int argc, char **argv, const char word[])
{
  for (int i = 1; i < argc; i++)
    if (!strcmp(argv[i], word)) return PETSC_TRUE;
  return PETSC_FALSE;
}

PetscBool UsageAnswer(int argc, char **argv)
{
  const PetscBool help = (PetscBool)(HasArgument(argc, argv, "--help") || HasArgument(argc, argv, "-h"));
  int             rank;

  if (!help && !HasArgument(argc, argv, "--version")) return PETSC_FALSE;
  (void)MPI_Init(NULL, NULL);
  (void)MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  if (rank == 0 && help) (void)printf("%s%s", usageIntroduction, overview);
  if (rank == 0 && !help) (void)printf("fracmg %d.%d.%d\n", FRACMG_VERSION_MAJOR, FRACMG_VERSION_MINOR, FRACMG_VERSION_PATCH);
  (void)MPI_Finalize();
  return PETSC_TRUE;
}
