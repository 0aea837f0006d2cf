using System.Text.Json;
using System.Text.Json.Serialization;
using Belfry.Apps;
using StackExchange.Redis;
using Tutoring.Model;
using Role = Tutoring.Model.Role;

namespace Tutoring.Storage.Redis;

/// <summary>The store that several instances share. A script is atomic, and records.lua has the layout.</summary>
internal sealed class RedisStore(ConnectionMultiplexer connection) : IStore
{
    private const string Format = "1";
    private const string FormatKey = "{tutoring}:format";
    private const string Prefix = $"{{tutoring}}:v{Format}:";

    // A replica may be behind what has just been announced.
    private const CommandFlags AtMaster = CommandFlags.DemandMaster;

    private static readonly string s_commands = Script("records.lua") + Script("commands.lua");
    private static readonly string s_queries = Script("records.lua") + Script("queries.lua");
    private static readonly TimeSpan s_longestTurn = TimeSpan.FromSeconds(5);
    private static readonly JsonSerializerOptions s_json = new(JsonSerializerDefaults.Web)
    {
        // Lua takes JSON's null for a value, and writes a table's fields in any order.
        DefaultIgnoreCondition = JsonIgnoreCondition.WhenWritingNull,
        AllowOutOfOrderMetadataProperties = true,
    };

    private readonly IDatabase _redis = connection.GetDatabase();

    /// <exception cref="StartupException">Redis cannot be used. The text never repeats the address, which may hold a password.</exception>
    public static async Task<IStore> ConnectAsync(string address)
    {
        try
        {
            var options = ConfigurationOptions.Parse(address);
            options.IncludeDetailInExceptions = false;
            options.ReconnectRetryPolicy = new LinearRetry(250);
            var store = new RedisStore(await ConnectionMultiplexer.ConnectAsync(options));
            await store._redis.StringSetAsync(FormatKey, Format, when: When.NotExists);
            var format = await store._redis.StringGetAsync(FormatKey, AtMaster);
            return format == Format
                ? store
                : throw new StartupException($"Redis holds tutoring data of format {format}, and this version reads {Format}.");
        }
        catch (Exception error) when (error is RedisException or TimeoutException or ArgumentException)
        {
            throw new StartupException("Redis does not answer at the --redis address, which must be HOST:PORT[,password=…][,ssl=true].");
        }
    }

    public async Task<IReadOnlyList<Change>> ApplyAsync(IReadOnlyList<Command> commands, long now) => DecodeAll<Change>(
        await RunAsync(s_commands, JsonSerializer.SerializeToUtf8Bytes(commands, s_json), now, Chat.MostPerTeacher, Tally.DeparturesKept));

    public async Task<Tally> ReadTallyAsync() => Decode<Tally>((await RunAsync(s_queries, "tally"))[0]);

    public async Task<Standing> ReadStandingAsync(Person person)
    {
        var parts = await RunAsync(s_queries, "standing", person.Role.Name(), person.Id);
        return Decode<Standing>(parts[1]) with { Tally = Decode<Tally>(parts[0]), Chats = DecodeAll<Chat>(parts[2..]) };
    }

    public async Task<IReadOnlyList<Attendee>> ListPeopleAsync(Role role, long afterId, int count) =>
        DecodeAll<Attendee>(await RunAsync(s_queries, "people", role.Name(), afterId, count));

    public async Task<Chat?> FindChatAsync(string id) =>
        await _redis.StringGetAsync($"{Prefix}chat:{id}", AtMaster) is { HasValue: true } json ? Decode<Chat>(json) : null;

    public async Task<IReadOnlyList<Chat>> ListChatsAsync(bool open, long beforeNumber, int count) =>
        DecodeAll<Chat>(await RunAsync(s_queries, "chats", open ? "open" : "ended", beforeNumber, count));

    public async Task<IReadOnlyList<Line>> ReadLinesAsync(string chatId, int afterNumber) =>
        DecodeAll<Line>(await _redis.ListRangeAsync($"{Prefix}lines:{chatId}", afterNumber, -1, AtMaster));

    public async Task<long> AddAccountAsync(string name)
    {
        var id = IStore.AccountsAbove + await _redis.HashIncrementAsync(Prefix + "accounts", "count");
        await _redis.HashSetAsync(Prefix + "accounts", id, name);
        return id;
    }

    public async Task<string> KeepSecretAsync(string name, string value)
    {
        await _redis.HashSetAsync(Prefix + "secrets", name, value, When.NotExists);
        return (await _redis.HashGetAsync(Prefix + "secrets", name, AtMaster)).ToString();
    }

    public async Task<bool> TryInTurnAsync(string name, Func<Task> work)
    {
        var (key, holder) = ($"{Prefix}turn:{name}", Guid.NewGuid().ToString());
        if (!await _redis.LockTakeAsync(key, holder, s_longestTurn))
        {
            return false;
        }

        // If the work throws, the turn runs out by itself.
        await work();
        return await _redis.LockReleaseAsync(key, holder);
    }

    public void Dispose() => connection.Dispose();

    private static string Script(string name)
    {
        using var reader = new StreamReader(typeof(RedisStore).Assembly.GetManifestResourceStream(name)!);
        return reader.ReadToEnd();
    }

    private static T Decode<T>(RedisValue json) => JsonSerializer.Deserialize<T>((byte[])json!, s_json)!;

    private static T[] DecodeAll<T>(RedisValue[] texts) => Array.ConvertAll(texts, Decode<T>);

    private async Task<RedisValue[]> RunAsync(string script, params RedisValue[] arguments) =>
        (RedisValue[])(await _redis.ScriptEvaluateAsync(script, [Prefix], arguments, AtMaster))!;
}
