using Belfry.Chat.Storage;

namespace Belfry.Chat.Users;

internal sealed class UserStore(Database database)
{
    public async Task<long> UpsertAsync(Profile profile) => await database.FindAsync<long>(
        """
        INSERT INTO users (provider, provider_id, name, avatar_url, profile_url)
        VALUES (@Provider, @ProviderId, @Name, @AvatarUrl, @ProfileUrl)
        ON CONFLICT DO UPDATE SET name = excluded.name, avatar_url = excluded.avatar_url, profile_url = excluded.profile_url
        RETURNING id
        """,
        profile);

    public async Task<User> GetAsync(long id) =>
        (await database.ListAsync<User>("SELECT id, provider, name, avatar_url, profile_url FROM users WHERE id = @id", new { id })).Single();
}
