using Belfry.Chat.Storage;
using Belfry.Chat.Users;

namespace Belfry.Chat.Messages;

internal sealed class MessageStore(Database database, TimeProvider time)
{
    private const string Select = """
        SELECT m.id, room, text, revision, created_at, edited_at, idempotency_key, author_id, provider, name, avatar_url, profile_url
        FROM messages m JOIN users ON users.id = author_id
        """;

    // A header's value cannot start with a space, so no Idempotency-Key is taken for a nonce and shown to everyone.
    private const string NoncePrefix = " nonce ";

    private string Now => time.GetUtcNow().ToTimestamp();

    /// <summary>The idempotency key under which a message with this nonce is stored.</summary>
    public static string KeyOf(string nonce) => NoncePrefix + nonce;

    /// <summary>Pages by id and not by offset, so that messages which come or go meanwhile shift nothing.</summary>
    public async Task<MessagePage> PageAsync(string room, long before, int limit)
    {
        var newestFirst = await database.ListAsync<Row>(
            $"{Select} WHERE room = @room AND m.id < @before ORDER BY m.id DESC LIMIT @limit + 1", new { room, before, limit });
        var messages = newestFirst.Take(limit).Reverse().Select(row => row.ToMessage()).ToList();
        return new MessagePage(messages, newestFirst.Count > limit ? messages[0].Id : null);
    }

    public Task<ChatMessage?> FindAsync(long id) => OneAsync($"{Select} WHERE m.id = @id", new { id });

    /// <summary>If the author has used the key in this room before, gives that message and stores nothing.</summary>
    public Task<ChatMessage?> AddAsync(string room, long authorId, string text, string key) => OneAsync(
        $"""
        INSERT INTO messages (room, author_id, idempotency_key, text, created_at) VALUES (@room, @authorId, @key, @text, @Now)
        ON CONFLICT DO NOTHING;
        {Select} WHERE author_id = @authorId AND room = @room AND idempotency_key = @key
        """,
        new { room, authorId, key, text, Now });

    public Task<ChatMessage?> EditAsync(long id, string text) => OneAsync(
        $"UPDATE messages SET text = @text, revision = revision + 1, edited_at = @Now WHERE id = @id; {Select} WHERE m.id = @id",
        new { id, text, Now });

    public Task<bool> DeleteAsync(long id) => database.ChangeAsync("DELETE FROM messages WHERE id = @id", new { id });

    private async Task<ChatMessage?> OneAsync(string sql, object parameters) => (await database.FindAsync<Row>(sql, parameters))?.ToMessage();

    private sealed record Row(
        long Id, string Room, string Text, long Revision, string CreatedAt, string? EditedAt, string IdempotencyKey,
        long AuthorId, string Provider, string Name, string? AvatarUrl, string? ProfileUrl)
    {
        public ChatMessage ToMessage() => new(
            Id, Room, new User(AuthorId, Provider, Name, AvatarUrl, ProfileUrl), Text, Revision, CreatedAt, EditedAt,
            IdempotencyKey.StartsWith(NoncePrefix, StringComparison.Ordinal) ? IdempotencyKey[NoncePrefix.Length..] : null);
    }
}
