/* glibc dropped this header in 2.26. A PostgreSQL 18 that was built against an older one, as
 * conda-forge's is, still includes it. This folder is searched only after the system's. */
#include <locale.h>
