using System.Text.Json;

namespace Belfry.SocketIo;

/// <summary>An event with a name of its own, as a message's data: <c>{"event":E,"attributes":A}</c>, or <c>{"event":E,"args":[…]}</c>.</summary>
internal static class EventData
{
    public const string NameRule = "must not start with a slash, or be one that Socket.IO's clients reserve, such as connect";

    /// <summary>JavaScript clients close their connection on a packet of over 100 items, and the name, <c>ext</c> and an offset take three.</summary>
    public const int MostArguments = 97;

    /// <summary>A name with a slash is a channel's.</summary>
    public static bool IsName(string name) => name switch
    {
        // JavaScript clients close their connection on these.
        "connect" or "connect_error" or "disconnect" or "disconnecting" or "newListener" or "removeListener" => false,

        // Python calls its catch-all handler without a name for the one, and takes the other for the end of its connection.
        "*" or "__disconnect_final" => false,
        _ => !name.StartsWith('/'),
    };

    /// <summary>Whether a JSON array has more arguments than one packet can.</summary>
    public static bool HasTooMany(ReadOnlySpan<byte> arguments) => !JsonText.Item(arguments, MostArguments).IsEmpty;

    /// <param name="name">The event.</param>
    /// <param name="arguments">A JSON array.</param>
    public static byte[] Of(string name, ReadOnlySpan<byte> arguments)
    {
        var first = JsonText.Item(arguments, 0);
        var isAlone = !first.IsEmpty && JsonText.Item(arguments, 1).IsEmpty;
        var json = default(PooledBuffer);
        json.Append("{"u8);
        json.AppendMember("\"event\":"u8, name);
        json.AppendMember(isAlone ? "\"attributes\":"u8 : "\"args\":"u8, isAlone ? first : arguments);
        json.CloseWith("}"u8);
        return json.ToArrayAndRelease();
    }

    /// <summary>The reverse of <see cref="Of"/>, as a JSON array. Data of any other form is one argument.</summary>
    public static byte[] ArgumentsIn(ReadOnlySpan<byte> data)
    {
        if (JsonText.Member(data, "args") is [(byte)'[', ..] arguments)
        {
            return arguments.ToArray();
        }

        return [(byte)'[', .. JsonText.Member(data, "attributes") is { IsEmpty: false } only ? only : data, (byte)']'];
    }

    /// <summary>The event as a packet has it: one array with the name first.</summary>
    public static byte[] ArrayOf(string name, ReadOnlySpan<byte> arguments)
    {
        var array = default(PooledBuffer);
        array.AppendMember("["u8, name);
        array.AppendMember([], ItemsOf(arguments));
        array.CloseWith("]"u8);
        return array.ToArrayAndRelease();
    }

    /// <summary>Appends the name and the arguments, each followed by a comma, if the data is exactly such an event.</summary>
    public static bool TryAppend(ReadOnlySpan<byte> data, ref PooledBuffer array)
    {
        // Most data is turned away here, unparsed.
        if (!JsonText.MayHaveName(data, "\"event\""u8))
        {
            return false;
        }

        ReadOnlySpan<byte> name = [], arguments = [];
        var (members, hasArguments) = (0, false);
        foreach (var member in new JsonMembers(data))
        {
            members++;
            name = member.Name == "event" ? member.Value : name;
            if (member is { Name: "attributes" } or { Name: "args", Value: [(byte)'[', ..] })
            {
                hasArguments = member.Name != "args" || !HasTooMany(member.Value);
                arguments = member.Name == "args" ? ItemsOf(member.Value) : member.Value;
            }
        }

        if (members != 2 || !hasArguments || Decode(name) is not { } text || !IsName(text))
        {
            return false;
        }

        array.AppendMember([], name);
        array.AppendMember([], arguments);
        return true;
    }

    // Null unless it is a string without a lone surrogate, after which the .NET client would hear nothing more.
    private static string? Decode(ReadOnlySpan<byte> name)
    {
        var reader = JsonText.Reader(name);
        try
        {
            return !name.IsEmpty && reader.Read() && reader.TokenType == JsonTokenType.String ? reader.GetString() : null;
        }
        catch (InvalidOperationException)
        {
            return null;
        }
    }

    private static ReadOnlySpan<byte> ItemsOf(ReadOnlySpan<byte> array) => array[1..^1].Trim(" \t\r\n"u8);
}
