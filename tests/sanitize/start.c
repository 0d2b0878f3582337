/* Preloaded into a stock server by "make sanitize-extension", and linked to be initialised first.
 *
 * AddressSanitizer starts at the first malloc(). In a server, that comes from a library's call of
 * newlocale(), under a lock that the start damages, and the server hangs. So we call it sooner. */
#include <stdlib.h>

__attribute__((constructor)) static void start_sanitizer(void)
{
	void *volatile memory = malloc(1);

	free(memory);
}
