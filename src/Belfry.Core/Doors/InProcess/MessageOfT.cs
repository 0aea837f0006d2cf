using System.Text.Json;

namespace Belfry;

/// <summary>A message received in process.</summary>
/// <typeparam name="T">What its data is read as.</typeparam>
public sealed class Message<T>
{
    private readonly Message _message;
    private readonly JsonSerializerOptions _json;
    private bool _decoded;

    internal Message(Message message, bool followsGap, JsonSerializerOptions json)
    {
        _message = message;
        _json = json;
        FollowsGap = followsGap;
    }

    /// <summary>The channel that it was published on.</summary>
    public string Channel => _message.Channel;

    /// <summary>The publisher's verified user id, if there was one.</summary>
    public string? UserId => _message.User;

    /// <summary>Its position, to resume from, if the channel has history.</summary>
    public string? Position => _message.Position?.ToString();

    /// <summary>Whether messages before this one were missed and cannot be had.</summary>
    public bool FollowsGap { get; }

    /// <summary>Its data as the UTF-8 JSON that was published.</summary>
    public ReadOnlyMemory<byte> Json => _message.Data;

    /// <summary>Its data, decoded on first use, so that a client's ill-shaped message need not end the reader's loop.</summary>
    /// <exception cref="JsonException">The data does not fit <typeparamref name="T"/>.</exception>
    public T? Data
    {
        get
        {
            if (!_decoded)
            {
                field = JsonSerializer.Deserialize<T>(Json.Span, _json);
                _decoded = true;
            }

            return field;
        }
    }
}
