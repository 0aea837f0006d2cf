namespace Belfry;

/// <summary>What a message holds for particular doors, in place of its data: EPCP's formats, or a room's binary frame.</summary>
internal sealed record Bodies(SocketBody? Socket = null, StreamBody? Stream = null, ResponseBody? Response = null)
{
    internal int Size => (Socket?.Content.Length ?? 0) + (Stream?.Content.Length ?? 0) + (Response?.Body.Length ?? 0)
        + (Response?.Headers.Sum(header => header.Key.Length + header.Value.Length) ?? 0);
}

/// <summary>The frame that a <see cref="SocketBody"/> is. The numbers are WebSocket's opcodes, and are stored.</summary>
internal enum SocketFrame
{
    Text = 1,
    Binary = 2,
    Close = 8,
    Ping = 9,
    Pong = 10,
}

/// <summary>One frame for a room.</summary>
/// <param name="Frame">Its type.</param>
/// <param name="Content">Its payload; for a close, the reason. Valid UTF-8 for a text or a close.</param>
/// <param name="CloseCode">The code of a close.</param>
internal sealed record SocketBody(SocketFrame Frame, byte[] Content, int CloseCode = 0);

/// <summary>Bytes to append to a stream, or its clean end.</summary>
internal sealed record StreamBody(byte[] Content, bool Close = false);

/// <summary>The answer to a held poll. Its header names and values have been checked.</summary>
internal sealed record ResponseBody(int Status, string? Reason, IReadOnlyList<KeyValuePair<string, string>> Headers, byte[] Body);
