#include "filter/system/team.h"

#include <pthread.h>
#include <stdlib.h>

struct team {
	fl_team_part *part;
	void *context;
	pthread_mutex_t gate; /* held until it is known whether all have started */
	bool complete;
};

struct player {
	struct team *team;
	size_t index;
	pthread_t thread;
	bool ok;
	struct fl_error error;
};

static void *play(void *argument)
{
	struct player *player = argument;
	struct team *team = player->team;

	pthread_mutex_lock(&team->gate);
	pthread_mutex_unlock(&team->gate);
	player->ok = !team->complete || team->part(team->context, player->index, &player->error);
	return NULL;
}

bool fl_team_run(size_t size, fl_team_part *part, void *context, struct fl_error *error)
{
	struct team team = { part, context, PTHREAD_MUTEX_INITIALIZER, false };
	struct player *players = calloc(size, sizeof(*players));
	size_t started = 0;

	if (!players)
		return fl_fail_memory(error);
	pthread_mutex_lock(&team.gate);
	for (; started < size; started++) {
		players[started] = (struct player){ .team = &team, .index = started };
		if (pthread_create(&players[started].thread, NULL, play, &players[started]) != 0)
			break;
	}
	team.complete = started == size;
	pthread_mutex_unlock(&team.gate);

	bool ok = team.complete || fl_fail(error, "cannot start %zu threads: lower -j", size);
	for (size_t i = 0; i < started; i++) {
		pthread_join(players[i].thread, NULL);
		ok = ok && (players[i].ok || fl_fail(error, "%s", players[i].error.message));
	}
	free(players);
	return ok;
}
