using System.Text.Json;
using Belfry;
using Tutoring.Model;

namespace Tutoring.Protocol;

/// <summary>Turns a client's publish into a command.</summary>
internal static class CommandParser
{
    /// <inheritdoc cref="Parse(string, ReadOnlyMemory{byte})"/>
    public static Command? Parse(BelfryEvent publish)
    {
        var command = Parse(publish.Channel!, publish.Json);
        return command is Connect connect ? connect with { Connection = publish.ConnectionId ?? "" } : command;
    }

    /// <returns>Null if the channel takes no commands.</returns>
    /// <exception cref="FormatException">The data does not fit the channel. The message says how, and is fit for the client.</exception>
    public static Command? Parse(string channel, ReadOnlyMemory<byte> data)
    {
        const string Chats = "/chat/";
        if (channel.StartsWith(Chats, StringComparison.Ordinal) && channel.IndexOf('/', Chats.Length) is >= 0 and var endOfId)
        {
            return channel.AsSpan(endOfId) switch
            {
                "/teacher/send" => ParseLine(channel[Chats.Length..endOfId], Role.Teacher, data),
                "/student/send" => ParseLine(channel[Chats.Length..endOfId], Role.Student, data),
                "/teacher/joined" => new Join(channel[Chats.Length..endOfId], Role.Teacher),
                "/student/joined" => new Join(channel[Chats.Length..endOfId], Role.Student),
                "/teacher/terminate" => new Terminate(channel[Chats.Length..endOfId]),
                _ => null,
            };
        }

        return channel switch
        {
            Channels.Claim => new Claim(Id(data.Span, "teacherId")),
            "/presence/student/connect" => new Connect(new Person(Role.Student, Id(data.Span, "userId"))),
            "/presence/teacher/connect" => new Connect(new Person(Role.Teacher, Id(data.Span, "userId"))),
            "/presence/student/disconnect" => new Leave(new Person(Role.Student, Id(data.Span, "userId"))),
            "/presence/teacher/disconnect" => new Leave(new Person(Role.Teacher, Id(data.Span, "userId"))),
            _ => null,
        };
    }

    private static Say ParseLine(string chatId, Role role, ReadOnlyMemory<byte> data) => new(
        chatId,
        role,
        Text(data.Span, "message", Line.MaxLength) ?? throw new FormatException("The data must have a message"),
        Text(data.Span, "key", Line.MaxKeyLength),
        data);

    private static long Id(ReadOnlySpan<byte> data, string field) =>
        Find(data, field) is { TokenType: JsonTokenType.Number } value && value.TryGetInt64(out var id) && id is >= 0 and <= Person.MaxId
            ? id
            : throw new FormatException($"{field} must be a whole number from 0 to {Person.MaxId}");

    private static string? Text(ReadOnlySpan<byte> data, string field, int maxLength)
    {
        var value = Find(data, field);
        try
        {
            var text = value.TokenType == JsonTokenType.None ? null : value.GetString();
            return text?.Length > maxLength ? throw new FormatException($"{field} may have at most {maxLength} characters") : text;
        }
        catch (InvalidOperationException)
        {
            throw new FormatException($"{field} must be a string of valid Unicode");
        }
    }

    /// <summary>A reader that stands at the field's value, or at no token if there is none.</summary>
    private static Utf8JsonReader Find(ReadOnlySpan<byte> data, string field)
    {
        try
        {
            var reader = new Utf8JsonReader(data);
            var isObject = reader.Read() && reader.TokenType == JsonTokenType.StartObject;
            while (isObject && reader.Read() && reader.TokenType == JsonTokenType.PropertyName)
            {
                var isWanted = reader.ValueTextEquals(field);
                reader.Read();
                if (isWanted)
                {
                    return reader;
                }

                reader.Skip();
            }

            return default;
        }
        catch (Exception error) when (error is JsonException or InvalidOperationException)
        {
            throw new FormatException("The data must be a JSON object, of valid Unicode and at most 64 levels deep");
        }
    }
}
