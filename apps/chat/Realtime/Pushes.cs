using Belfry.Chat.Devices;
using Belfry.Chat.Messages;
using Belfry.Chat.Rooms;

namespace Belfry.Chat.Realtime;

/// <summary>Tells open pages of a change that has been stored. Nothing here takes a cancellation token: what is stored must be told.</summary>
internal sealed class Pushes(BelfryServer belfry)
{
    public ValueTask RoomCreatedAsync(Room room) => PushAsync(ChatChannels.Rooms, "room_create", room);

    public ValueTask MessageCreatedAsync(ChatMessage message) => PushAsync(ChatChannels.OfMessages(message.Room), "message_create", message);

    public ValueTask MessageEditedAsync(ChatMessage message) => PushAsync(ChatChannels.OfMessages(message.Room), "message_update", message);

    public ValueTask MessageDeletedAsync(ChatMessage message) =>
        PushAsync(ChatChannels.OfMessages(message.Room), "message_remove", new { message.Id, message.Room });

    public ValueTask DeviceChangedAsync(long userId, Device device) => PushAsync(ChatChannels.OfUser(userId), "connection_update", device);

    public ValueTask DeviceRemovedAsync(long userId, string id) =>
        PushAsync(ChatChannels.OfUser(userId), "connection_remove", new { Id = id });

    private ValueTask PushAsync<T>(string channel, string type, T content) =>
        belfry.PublishAsync(channel, new { MessageType = type, MessageContent = content });
}
