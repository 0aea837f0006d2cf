using System.Text.Json;

namespace Belfry.SocketIo;

/// <summary>What a backend's 2xx asks for. It is read whole first, so that a slip in it leaves nothing half done.</summary>
internal sealed class BackendAnswer
{
    /// <summary>JSON, or null to keep the state as it is.</summary>
    public byte[]? State { get; private init; }

    public List<string> Join { get; private init; } = [];

    public List<string> Leave { get; private init; } = [];

    public List<BackendEmit> Emit { get; private init; } = [];

    public byte[]? Ack { get; private init; }

    public bool Disconnects { get; private init; }

    /// <exception cref="FormatException">The message says what is wrong with it.</exception>
    public static BackendAnswer Parse(ReadOnlySpan<byte> body)
    {
        var json = body.Trim(" \t\r\n"u8);

        // PHP writes an empty object as an empty array.
        if (json is [] or [(byte)'[', (byte)']'] || json.SequenceEqual("null"u8))
        {
            return new BackendAnswer();
        }

        if (json[0] != '{' || JsonText.DepthOf(json) is null)
        {
            throw new FormatException("The answer is not a JSON object.");
        }

        return new BackendAnswer
        {
            State = JsonText.Member(json, "state") is { IsEmpty: false } state ? state.ToArray() : null,
            Join = NamesIn(json, "join") ?? [],
            Leave = NamesIn(json, "leave") ?? [],
            Emit = EmitsIn(ArrayIn(json, "emit")),
            Ack = AckIn(json),
            Disconnects = IsTrue(json, "disconnect"),
        };
    }

    private static ReadOnlySpan<byte> Field(ReadOnlySpan<byte> json, string name) =>
        JsonText.Member(json, name) is var value && !value.SequenceEqual("null"u8) ? value : [];

    private static byte[]? ArrayIn(ReadOnlySpan<byte> json, string name) => Field(json, name) switch
    {
        [] => null,
        [(byte)'[', ..] array => array.ToArray(),
        _ => throw new FormatException($"\"{name}\" must be an array."),
    };

    private static byte[]? AckIn(ReadOnlySpan<byte> json) => ArrayIn(json, "ack") is var ack && ack is not null && EventData.HasTooMany(ack)
        ? throw new FormatException($"\"ack\" has over {EventData.MostArguments} arguments. To send a list as one, put it in an array of its own.")
        : ack;

    private static bool IsTrue(ReadOnlySpan<byte> json, string name) => Field(json, name) switch
    {
        [] or [(byte)'f', ..] => false,
        [(byte)'t', ..] => true,
        _ => throw new FormatException($"\"{name}\" must be true or false."),
    };

    // A null among them, such as the room of a client that has none yet, must not become a room called "null".
    private static List<string>? NamesIn(ReadOnlySpan<byte> json, string name)
    {
        var value = Field(json, name);
        var reader = JsonText.Reader(value);
        while (!value.IsEmpty && reader.Read())
        {
            if (reader.TokenType is not (JsonTokenType.String or JsonTokenType.Number) && (reader.CurrentDepth > 0 || value[0] != '['))
            {
                throw new FormatException($"\"{name}\" must list rooms, as strings or numbers.");
            }
        }

        return value.IsEmpty ? null : JsonText.TextsOf(value);
    }

    private static List<BackendEmit> EmitsIn(ReadOnlySpan<byte> array)
    {
        List<BackendEmit> emits = [];
        var reader = JsonText.Reader(array);
        while (!array.IsEmpty && reader.Read())
        {
            if (reader.CurrentDepth == 1)
            {
                var start = (int)reader.TokenStartIndex;
                reader.Skip();
                emits.Add(EmitOf(array[start..(int)reader.BytesConsumed]));
            }
        }

        return emits;
    }

    private static BackendEmit EmitOf(ReadOnlySpan<byte> json)
    {
        if (JsonText.StringOf(Field(json, "event")) is not { } name || !EventData.IsName(name))
        {
            throw new FormatException($"Each of \"emit\" needs an \"event\", which {EventData.NameRule}.");
        }

        var isForEveryone = JsonText.StringOf(Field(json, "to")) == "*";
        return new BackendEmit(name, ArrayIn(json, "args") ?? "[]"u8.ToArray(), isForEveryone, isForEveryone ? null : NamesIn(json, "to"), IsTrue(json, "others"));
    }
}

/// <summary>One event of a <see cref="BackendAnswer"/>. With no rooms, and not for everyone, it is for the client that the post was about.</summary>
internal sealed record BackendEmit(string Name, byte[] Arguments, bool IsForEveryone, List<string>? Rooms, bool SkipsClient);
